"""The growth of a crack by the law of Paris and Erdogan (Kostandyan 2013, eq. 32 to 36), for many cracks at once."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Floats, Values
from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.base.sharding import stream
from engine.fatigue.growth_integral import integrate_growth
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import MAX_VARIABLES, RandomModel, Space
from engine.probability.variable import Parameter, Variable

_MAX_LEVELS = 200
POSITIVE = ("c", "m", "initial_size_mm", "critical_size_mm", "stress_factor", "toughness", "max_stress_mpa")


class ParisLine(Model):
    """A second line da/dN = c ΔK^m, in the units of the first."""

    c: Parameter
    """The coefficient, for growth in `length_unit` per cycle and ΔK in MPa √`length_unit`."""
    m: Parameter
    """The exponent (dimensionless), above that of the main line and below 20."""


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
    near_threshold: ParisLine | None = None
    """The steeper, first stage of a two-slope law. It holds below the ΔK at which it meets the line of `c` and `m`."""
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

    def size_at(self, year: float) -> Floats:
        """Return each crack's size at this time, in mm: the critical size if it has failed by then."""
        columns = np.arange(self.years.shape[1])
        before = np.clip((self.years <= year).sum(axis=0) - 1, 0, len(self.years) - 2)
        start, end = self.years[before, columns], self.years[before + 1, columns]
        with np.errstate(all="ignore"):
            share = np.where(end > start, np.clip((year - start) / (end - start), 0, 1), 1.0)
        small, large = self.size_mm[before, columns], self.size_mm[before + 1, columns]
        return np.where(np.isnan(start), np.nan, small * (large / small) ** share)


class Growth:
    """Paris' law, da/dN = c ΔK^m with ΔK = Y(a) S √(π a), compiled for one crack's parameters and stress spectrum.

    It holds for long cracks in linear-elastic material (Kostandyan 2013, eq. 32 to 36); `Crack` gives the units.
    """

    def __init__(self, crack: Crack) -> None:
        space = Space(crack, 1)
        space.scope["a"] = space.spare[0]
        given = {name: getattr(crack, name) for name in (*POSITIVE, "threshold")}
        if crack.near_threshold:
            given |= {"near_threshold.c": crack.near_threshold.c, "near_threshold.m": crack.near_threshold.m}
        given = {name: value for name, value in given.items() if value is not None} | {"geometry": crack.geometry}
        fields = list(given)
        rows = {name: space.recorder.row_of(space.term(str(given[name]), *name.split("."))) for name in fields}
        tape, self.inputs = space.recorder.finish(), len(crack.variables)
        self._functions = {name: BlockFunction(tape, row) for name, row in rows.items()}
        self._metres = 1e-3 if crack.length_unit == "m" else 1.0
        self.used = np.any([tape.needed_for(row)[: self.inputs] for row in rows.values()], axis=0)
        for name in fields[:-1]:
            if tape.needed_for(rows[name])[self.inputs]:
                raise AnalysisError("Only 'geometry' may use the crack's size.", *name.split("."))
        self.medians = medians = {
            name: float(values[0]) for name, values in self._parameters(np.zeros((self.inputs, 1))).items()
        }
        for name, value in medians.items():
            if not (
                0 < value < (20 if name in ("m", "near_threshold.m") else math.inf) or (name, value) == ("threshold", 0)
            ):
                raise AnalysisError(
                    f"With the variables at their medians this is {value:g}, which is out of range.", *name.split(".")
                )
        if medians.get("near_threshold.m", math.inf) <= medians["m"]:
            raise AnalysisError("The first stage is the steeper: its exponent must exceed 'm'.", "near_threshold", "m")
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
        self._levels, self._counts = np.log(np.maximum(ranges / self._top, 1e-300)), counts.astype(np.float64)

    def _parameters(self, u: Floats) -> dict[str, Floats]:
        inputs = [*u, np.zeros(u.shape[1])]
        return {
            name: np.broadcast_to(f(inputs), u.shape[1]) for name, f in self._functions.items() if name != "geometry"
        }

    def largest_size_mm(self, seed: int) -> float:
        """Return a critical size that hardly any crack has more than."""
        u = 2 * stream(seed, 7).standard_normal((self.inputs, 1000))
        return float(np.nanmax(self._parameters(u)["critical_size_mm"]))

    def _intensity(self, u: Floats, sizes: Floats) -> Floats:
        """Return ln of the stress intensity factor K for a stress of 1 MPa, at `sizes` in mm."""
        sizes = np.vstack([sizes[:-1], sizes[-1] * (1 - 1e-9)])  # Y may be infinite at the critical size itself
        geometry = np.array([np.broadcast_to(self._functions["geometry"]([*u, row]), row.size) for row in sizes])
        return np.asarray(np.log(geometry * np.sqrt(np.pi * self._metres * sizes)))

    def paths(self, u: Floats, segments: int) -> Paths:
        """Integrate the growth of a crack for each column of standard normals `u`.

        Y is taken as a power of the size within each of the `segments`.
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
            threshold = np.log(np.maximum(x["threshold"], 0.0))
            nearness, first_stage = largest - threshold, "near_threshold." * ("near_threshold.c" in x)
            laws = np.array([np.log(x["c"]), x["m"], np.log(x[f"{first_stage}c"]), x[f"{first_stage}m"], threshold])
            lengths = np.log(self._metres * sizes)
        valid = np.all([x[name] > 0 for name in x if name != "threshold"], axis=0)
        valid &= np.isfinite(largest).all(axis=0) | (span == 0)  # beyond the critical size Y need not be defined
        years = np.full(sizes.shape, np.nan)
        by_crack = [np.ascontiguousarray(rows[:, valid].T) for rows in (laws, lengths, largest)]
        years[:, valid] = integrate_growth(by_crack[0], by_crack[1], by_crack[2], self._levels, self._counts).T
        return Paths(sizes, years, nearness.min(axis=0))
