"""`[site]` for openEMS: the direct ray and the floor's, each from the far field of the dumps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tailwave.campaign.site import Site
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome, SolveError
from tailwave.solvers.models import LIGHT
from tailwave.solvers.openems.far_field import Surface
from tailwave.solvers.site import SiteSearch, lift_of


def on_site(
    site: Site, surface: Surface, f: Array, far: Callable[[Surface, Array, Array], Array]
) -> Outcome:
    """`far` gives E_theta and E_phi at 1 m, of shape (2, frequencies, phi, theta), in degrees."""
    if surface.size is None:
        raise SolveError("[site] needs dumps on a rectangular mesh")
    (*_, z), size = surface.centre, np.array(surface.size)
    floors = [w for w in surface.mirrors if (w.axis, w.end, w.kind) == (2, 0, "PEC")]
    floors = floors if site.table is None and site.ground is not False else []
    mirrors = [wall for wall in surface.mirrors if wall not in floors]
    for wall in mirrors:
        size[wall.axis] += 4 * abs(wall.position - surface.centre[wall.axis])
    lift = -floors[0].position if floors else lift_of(site, z - size[2] / 2)
    z, radius = z + lift, float(np.hypot(*size[:2])) / 2
    search = SiteSearch(site, radius, z, z + size[2] / 2, lift, bool(floors))
    azimuths, heights = search.grid(f[-1])
    # The floor's ray is the direct one to the antenna's image.
    rise = np.concatenate([heights, -heights]) - z
    theta, way = np.arctan2(site.distance, rise), np.hypot(site.distance, rise)
    upright = any(wall.axis == 2 for wall in mirrors)
    asked = np.concatenate([theta, np.pi - theta[::-1]]) if upright else theta
    E = far(replace(surface, mirrors=mirrors), np.degrees(asked), np.degrees(azimuths))
    E = E[..., : len(way)] * np.exp(-2j * np.pi / LIGHT * f[:, None, None] * way) / way
    direct, image = np.split(np.stack([E[1], -E[0] * np.sin(theta)], axis=1), 2, axis=-1)
    signs = np.reshape([-1, 1], (2, 1, 1)) * (search.own or search.adds_ground)
    found = search.outcome(f.tolist(), list(direct + signs * image))
    near = site.distance < max(LIGHT / f[0], 2 * (size @ size) * f[-1] / LIGHT)
    proviso = (
        f"[site] takes openEMS's far field, and at some frequencies {site.distance:g} m is under a "
        "wavelength, or under 2D²/λ for dumps of the size D. The field may be some dB off there."
    )
    return replace(found, assumed=found.assumed + (proviso,) * bool(near))
