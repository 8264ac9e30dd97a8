"""`read`: where a program leaves its results."""

import re
from pathlib import PurePosixPath, PureWindowsPath
from typing import Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from tailwave.campaign.schema import Schema, Unit
from tailwave.core.units import convert
from tailwave.readers.formats import touchstone

_FORMATS = {".json": "key", ".h5": "dataset", ".hdf5": "dataset"}


class Reading(Schema):
    """One of `pattern`, `key`, `column`, `dataset` and `parameter` says how `file` is read.

    With none of them, JSON, a table or a solver's own file gives all that it holds.
    """

    file: str | None = None
    """By default, what the program prints."""
    pattern: str | None = None
    """A regular expression, whose group is the number. The last match counts."""
    key: str | None = None
    """Of JSON: a path such as "results.ports.0.current"."""
    column: str | None = None
    """Of a table, or of a file of CST, HFSS, FEKO, COMSOL or SPICE."""
    dataset: str | None = None
    """Of HDF5."""
    parameter: str | None = None
    """Of Touchstone: "S21", "Z11" or "Y12"."""
    imag: str | None = None
    """The key, column or dataset of the imaginary part."""
    frequency: str | None = None
    """The key, column or dataset of the frequencies, which makes the output a sweep."""
    frequency_unit: Unit = "Hz"
    """Unless the column states its own."""
    axes: list[str] = Field(default_factory=list)
    """The keys, columns or datasets of other axes, such as time or an angle."""
    unit: Unit | None = None
    """Of the number as it is written, so that `[output]` can convert it."""
    reference: PositiveFloat | None = None
    """Renormalises S-parameters to this impedance. By default, the file's own stand."""

    @field_validator("pattern")
    @classmethod
    def _one_number(cls, pattern: str) -> str:
        groups = set((compiled := regular(pattern)).groupindex)
        if compiled.groups - len(groups - {"value"}) != 1:
            raise ValueError(
                r"needs one group in brackets for the number, like 'Imax\s*=\s*(\S+)'. "
                "Others may be (?P<frequency>…), (?P<time>…), (?P<imag>…) or (?:…)."
            )
        return pattern

    @field_validator("file")
    @classmethod
    def _inside(cls, file: str) -> str:
        path = PureWindowsPath(file)
        if path.anchor or ".." in path.parts:
            raise ValueError(
                f"'{file}' is outside the solve's folder, so solves would read each other's "
                "results. Let the program write to its current folder."
            )
        return path.as_posix()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        convert(1.0, self.frequency_unit, "Hz")
        if len(self._selectors) > 1:
            raise ValueError(f"has both {' and '.join(self._selectors)}. Keep one.")
        if not self._selectors and self.format in ("", "dataset"):
            raise ValueError(
                "needs a pattern, key, column, dataset or parameter to find the number."
            )
        if self.format in ("pattern", "parameter") and (self.frequency or self.imag or self.axes):
            raise ValueError(
                "frequency, axes and imag go with key, column or dataset. In a pattern, write "
                "(?P<frequency>…) and (?P<imag>…)."
            )
        if self.imag and not self.selector:
            raise ValueError(f"imag needs the {self.format} of the real part. Add it.")
        if self.reference and self.format != "parameter":
            raise ValueError("reference goes with a Touchstone file. Remove it.")
        if self.parameter and not touchstone.PARAMETER.fullmatch(self.parameter):
            raise ValueError(f"parameter '{self.parameter}' is unknown. Write S21 or S(10,1).")
        return self

    @property
    def _selectors(self) -> list[str]:
        keys = ("pattern", "key", "column", "dataset", "parameter")
        return [key for key in keys if getattr(self, key) is not None]

    @property
    def selector(self) -> str | None:
        return str(getattr(self, self._selectors[0])) if self._selectors else None

    @property
    def format(self) -> str:
        """Named after its selector."""
        suffix = PurePosixPath(self.file or "").suffix.lower()
        other = _FORMATS.get(suffix, "column" if self.file else "")
        implied = "parameter" if touchstone.SUFFIX.fullmatch(suffix) else other
        return self._selectors[0] if self._selectors else implied


def regular(pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern, re.MULTILINE)
    except re.error as error:
        raise ValueError(f"'{pattern}' is not a regular expression ({error}).") from None
