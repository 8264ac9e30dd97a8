"""The search of a test site for the worst field, from a solver's fields at a few places.

Around a source of radius a the field has hardly any harmonic of the azimuth beyond ka (Bucci and
Franceschetti, IEEE Trans. Antennas Propag. 35(12), 1987). Along the mast it is smooth, once the
phase of the way from the source is taken out. So a coarse grid of phasors gives all between.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from tailwave.campaign.site import SITE_FIELD, SITE_PLACE, Site
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome, SolveError, sweep
from tailwave.solvers.models import LIGHT

SITE_UNITS = dict(zip((SITE_FIELD, *SITE_PLACE), ("V/m", "deg", "m", "deg"), strict=True))
_TABLE = 0.8  # m, as CISPR 16-2-3 has it
_DRAWN_ALOFT = 0.1  # m: a model that lies wholly above this is drawn at its height over the floor
_PHASE_STEP = 0.9  # rad between two heights, over which a spline is good to 0.1 dB
_FINER = 8  # places that are searched for each that is solved, on either axis
_NEAREST = 0.9  # of the distance, which the equipment may reach
_MISSED = 10 ** (0.5 / 20)


def lift_of(site: Site, lowest: float) -> float:
    """The height of z = 0 over the floor, for a model with no ground and this `lowest` z."""
    if site.table is not None:
        return site.table
    return 0.0 if lowest >= _DRAWN_ALOFT else _TABLE - lowest


@dataclass(frozen=True)
class SiteSearch:
    """Of sources within `radius` of the axis, from `low` to `high` above the floor, in metres.

    The model is raised by `lift`. It has its `own` ground, or else the site may give it one.
    """

    site: Site
    radius: float
    low: float
    high: float
    lift: float
    own: bool

    def __post_init__(self) -> None:
        if self.radius > _NEAREST * self.site.distance:
            raise SolveError(
                f"the model reaches {self.radius:.3g} m from the turntable's axis, and would meet "
                "the antenna. Check site.distance and site.centre"
            )
        if self.adds_ground and self.lift and self.low <= 0:
            raise SolveError("the model reaches into the site's floor. Raise it with site.table")

    @property
    def adds_ground(self) -> bool:
        return not self.own and self.site.ground is not False

    @property
    def _middle(self) -> float:
        """The height midway between all sources, with their images."""
        return 0.0 if self.own or self.adds_ground else (self.low + self.high) / 2

    def grid(self, frequency: float) -> tuple[Array, Array]:
        """The azimuths, in radians and of an even number, and the heights to solve at."""
        k, distance, (low, high) = (
            2 * math.pi * frequency / LIGHT,
            self.site.distance,
            self.site.heights,
        )
        ka, gap = k * self.radius, distance - self.radius
        near = 3 / math.log(distance / max(self.radius, 1e-9))
        azimuths = 2 * math.ceil(ka + 2 * ka ** (1 / 3) + 1 + near)
        rate = k * min(2, (self.high - self._middle + self.radius / 2) / gap)
        steps = math.ceil((high - low) * max(rate / _PHASE_STEP, 5 / gap))
        heights = np.linspace(low, high, max(steps, 3) + 1 if steps else 1)
        return np.linspace(0, 2 * math.pi, azimuths, endpoint=False), heights

    def _worst(self, frequency: float, E: Array, step: float | None) -> tuple[float, ...]:
        """The largest of `E` (2, azimuths, heights), and its azimuth, height and polarisation."""
        count, heights = E.shape[1], np.linspace(*self.site.heights, E.shape[2])
        if len(heights) > 1:
            way = np.hypot(self.site.distance, heights - self._middle)
            spline = CubicSpline(heights, E * np.exp(2j * np.pi * frequency / LIGHT * way), axis=2)
            heights = np.linspace(heights[0], heights[-1], _FINER * (len(heights) - 1) + 1)
            E = spline(heights)
        azimuths = np.arange(0, 360 - 1e-6, step or 360 / (_FINER * count))
        harmonics = np.exp(1j * np.outer(np.radians(azimuths), np.fft.fftfreq(count, 1 / count)))
        field = np.abs(harmonics @ np.fft.fft(E, axis=1)) / count
        vertical, azimuth, height = np.unravel_index(field.argmax(), field.shape)
        return tuple(map(float, (field.max(), azimuths[azimuth], heights[height], 90 * vertical)))

    def outcome(self, frequency: Sequence[float], fields: Sequence[Array]) -> Outcome:
        """`fields` has the horizontal and the vertical phasors on a `grid`, for each frequency.

        Of several at one frequency, the worst counts.
        """
        worst: dict[float, tuple[float, ...]] = {}
        site, missed = self.site, False
        for f, E in zip(frequency, fields, strict=True):
            if not np.isfinite(E).all():
                raise SolveError("the field at the site's antenna is no number")
            found = self._worst(f, E, site.turntable)
            if site.turntable and not missed:
                missed = self._worst(f, E, None)[0] > _MISSED * found[0]
            worst[f] = max(found, worst.get(f, found))
        columns = zip(SITE_UNITS, np.array([*worst.values()]).T, strict=True)
        outputs = {n: sweep([*worst], v) if len(worst) > 1 else float(v[0]) for n, v in columns}
        assumed = [
            f"Steps of {site.turntable or 0:g}° miss the worst azimuth by over 0.5 dB at "
            "some frequencies. Remove site.turntable to have it turn smoothly."
        ] * missed + [
            "The model has no ground, so [site] stands it over a metal floor. Set site.ground = "
            "true, or false for a fully anechoic room; site.table sets its height."
        ] * (self.adds_ground and site.ground is None)
        return Outcome(outputs, SITE_UNITS, read=(self._account,), assumed=tuple(assumed))

    @property
    def _account(self) -> str:
        site = self.site
        turning = f"in steps of {site.turntable:g}°" if site.turntable else "turning smoothly"
        floor = "over a metal floor" if self.adds_ground else "in free space"
        return (
            f"'{SITE_FIELD}' is the worst of both polarisations, {site.distance:g} m from the axis "
            f"of the turntable, {turning}, at heights of {site.heights[0]:g} to "
            f"{site.heights[1]:g} m. The model reaches {self.radius:.2g} m from that axis, and "
            + ("has its own ground." if self.own else f"has z = 0 at {self.lift:.3g} m, {floor}.")
        )


def with_site(outcome: Outcome, site: Outcome) -> Outcome:
    return Outcome(
        {**site.outputs, **outcome.outputs},
        {**site.units, **outcome.units},
        suspect=outcome.suspect,
        read=site.read,
        assumed=site.assumed,
    )
