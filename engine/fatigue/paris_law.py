"""The growth of a crack by the law of Paris and Erdogan (Kostandyan 2013, eq. 32 to 36), for many cracks at once."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from engine.base.arrays import Floats, Values
from engine.base.errors import AnalysisError
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import MAX_VARIABLES, RandomModel, Space
from engine.probability.variable import Parameter, Variable

_MAX_LEVELS = 200
POSITIVE = ("c", "m", "initial_size_mm", "critical_size_mm", "stress_factor", "toughness", "max_stress_mpa")


class Crack(RandomModel):
    """A fatigue crack and its loading. Each parameter is a number, or an expression of the variables."""

    variables: Annotated[dict[str, Variable], Field(max_length=MAX_VARIABLES, default_factory=dict)]
    """The random variables that the parameters may use, by name, each in the unit of its use."""
    length_unit: Literal["mm", "m"]
    """The unit of length in `c`, `threshold` and `toughness`.

    Growth is in this unit per cycle, and the stress intensity factor K in MPa times its square root.
    """
    c: Parameter
    """The coefficient c in da/dN = c ΔK^m, for growth in `length_unit` per cycle and ΔK in MPa √`length_unit`."""
    m: Parameter
    """The exponent m of Paris' law (dimensionless), above 0 and below 20."""
    threshold: Parameter = 0.0
    """The threshold of the stress intensity range ΔK, in MPa √`length_unit`; smaller cycles cause no growth."""
    geometry: Parameter = 1.0
    """The geometry factor Y in K = Y S √(π a) (dimensionless); it may also use the crack's size `a`, in mm."""
    initial_size_mm: Parameter
    """The crack's size at time 0, in mm."""
    critical_size_mm: Parameter
    """The crack's size at which the part fails, in mm."""
    toughness: Parameter | None = None
    """The fracture toughness, in MPa √`length_unit`: the part fails earlier if K at `max_stress_mpa` reaches it."""
    max_stress_mpa: Parameter | None = None
    """The highest stress, in MPa, for the fracture criterion; it goes with `toughness`."""
    stress_range_mpa: Values
    """The stress range in MPa: one, or a spectrum whose cycles are well mixed."""
    cycles_per_year: Values
    """The number of cycles per year of each stress range."""
    stress_factor: Parameter = 1.0
    """A factor on all stress ranges (dimensionless), such as a model uncertainty."""

    @model_validator(mode="after")
    def _has_a_load(self) -> Self:
        self.reserve("a")
        ranges, counts = self.stress_range_mpa, self.cycles_per_year
        if ranges.size != counts.size or not ((ranges >= 0) & (counts >= 0)).all() or not (ranges * counts).any():
            raise AnalysisError(
                "Give a count for each range: none missing or negative, and not all 0.", "cycles_per_year"
            )
        if (self.toughness is None) != (self.max_stress_mpa is None):
            raise AnalysisError("'toughness' and 'max_stress_mpa' go together.", "toughness")
        return self


@dataclass(frozen=True)
class Paths:
    """The growth histories of many cracks, with a column for each crack."""

    size_mm: Floats
    years: Floats
    """The time to reach each size; infinite from where the crack stops, and NaN for parameters out of range."""
    nearness: Floats
    """The least value along the path of ln(largest ΔK / threshold); the crack stops where it is not above 0."""


class Growth:
    """Paris' law, da/dN = c ΔK^m with ΔK = Y(a) S √(π a), compiled for one crack's parameters and stress spectrum.

    It holds for long cracks in linear-elastic material (Kostandyan 2013, eq. 32 to 36); `Crack` gives the units.
    """

    def __init__(self, crack: Crack) -> None:
        space = Space(crack, 1)
        space.scope["a"] = space.spare[0]
        fields = [name for name in (*POSITIVE, "threshold", "geometry") if getattr(crack, name) is not None]
        rows = {name: space.recorder.row_of(space.term(str(getattr(crack, name)), name)) for name in fields}
        tape, self.inputs = space.recorder.finish(), len(crack.variables)
        self._functions = {name: BlockFunction(tape, row) for name, row in rows.items()}
        self._metres = 1e-3 if crack.length_unit == "m" else 1.0
        self.used = np.any([tape.needed_for(row)[: self.inputs] for row in rows.values()], axis=0)
        for name in fields[:-1]:
            if tape.needed_for(rows[name])[self.inputs]:
                raise AnalysisError("Only 'geometry' may use the crack's size.", name)
        medians = {name: float(values[0]) for name, values in self._parameters(np.zeros((self.inputs, 1))).items()}
        for name, value in medians.items():
            if not (0 < value < (20 if name == "m" else math.inf) or (name, value) == ("threshold", 0)):
                raise AnalysisError(
                    f"With the variables at their medians this is {value:g}, which is out of range.", name
                )
        loaded = crack.stress_range_mpa * crack.cycles_per_year > 0
        ranges, level = np.unique(crack.stress_range_mpa[loaded], return_inverse=True)
        counts, self._top = np.bincount(level, crack.cycles_per_year[loaded]), float(ranges[-1])
        if ranges.size > _MAX_LEVELS:  # merged so that each level keeps its damage at the median exponent
            level = np.unique(np.ceil(np.sqrt(ranges / self._top) * _MAX_LEVELS), return_inverse=True)[1]
            damage, counts = (
                np.bincount(level, counts * (ranges / self._top) ** medians["m"]),
                np.bincount(level, counts),
            )
            ranges = self._top * (damage / counts) ** (1 / medians["m"])
        self._levels, self._counts = np.log(np.maximum(ranges / self._top, 1e-300)), counts

    def _parameters(self, u: Floats) -> dict[str, Floats]:
        inputs = [*u, np.zeros(u.shape[1])]
        return {
            name: np.broadcast_to(f(inputs), u.shape[1]) for name, f in self._functions.items() if name != "geometry"
        }

    def _intensity(self, u: Floats, sizes: Floats) -> Floats:
        """Return ln of the stress intensity factor K for a stress of 1 MPa, at `sizes` in mm."""
        geometry = np.array([np.broadcast_to(self._functions["geometry"]([*u, row]), row.size) for row in sizes])
        return np.asarray(np.log(geometry * np.sqrt(np.pi * self._metres * sizes)))

    def paths(self, u: Floats, segments: int) -> Paths:
        """Integrate the growth of a crack for each column of standard normals `u`.

        Each segment is integrated as a power of the size, which is exact while Y is a power of it.
        """
        x, shares, columns = self._parameters(u), np.linspace(0, 1, segments + 1)[:, None], np.arange(u.shape[1])
        with np.errstate(all="ignore"):
            span = np.maximum(np.log(x["critical_size_mm"] / x["initial_size_mm"]), 0.0)
            intensity = self._intensity(u, x["initial_size_mm"] * np.exp(span * shares))
            if "toughness" in x:
                excess = intensity - np.log(x["toughness"] / x["max_stress_mpa"])
                first = (excess >= 0).argmax(axis=0)
                back = excess[first, columns] / (excess[first, columns] - excess[first - 1, columns])
                span = span * np.where((excess >= 0).any(axis=0), np.where(first, first - back, 0) / segments, 1.0)
                intensity = self._intensity(u, x["initial_size_mm"] * np.exp(span * shares))
            sizes, largest = (
                x["initial_size_mm"] * np.exp(span * shares),
                intensity + np.log(self._top * x["stress_factor"]),
            )
            nearness = largest - np.log(np.maximum(x["threshold"], 0.0))
            damage = (self._counts[:, None] * np.exp(self._levels[:, None] * x["m"]))[::-1].cumsum(axis=0)[::-1]
            driving = np.vstack([damage, np.zeros(u.shape[1])])[self._levels.searchsorted(-nearness, "right"), columns]
            slowness = np.log(self._metres * sizes / x["c"] / driving) - x["m"] * largest
            steps = np.exp(slowness[:-1]) * special.exprel(np.diff(slowness, axis=0)) * span / segments
            steps = np.where(span > 0, np.where(driving[:-1] * driving[1:] > 0, steps, np.inf), 0.0)
        valid = np.all([x[name] > 0 for name in POSITIVE if name in x], axis=0) & np.isfinite(intensity).all(axis=0)
        years = np.where(valid, np.vstack([np.zeros(u.shape[1]), steps.cumsum(axis=0)]), np.nan)
        return Paths(sizes, years, nearness.min(axis=0))
