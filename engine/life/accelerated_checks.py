"""Checks of an accelerated life model: its life-stress law, its common shape, its distribution, and outliers."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from engine.base.arrays import Bools, Floats, Ints
from engine.base.errors import AnalysisError
from engine.life.families import LocationScale
from engine.life.lack_of_fit import ALARM, hazard_p_value, held_shape_doubt, outlier_p_value, ratio_p_value
from engine.life.maximum_likelihood import Peak, maximise
from engine.life.observations import FAILED, LEFT, RIGHT, LifeData

_MOST_LEVELS = 12
_BANDS = 3
_FEWEST_FOR_A_SHAPE = 3


def _independent(rows: Floats) -> Floats:
    """Standardised covariates that span the same models as `rows` and a constant."""
    _, sizes, axes = np.linalg.svd(rows - rows.mean(axis=1, keepdims=True), full_matrices=False)
    return np.asarray(axes[sizes > 1e-7 * math.sqrt(rows.shape[1])] * math.sqrt(rows.shape[1]))


@dataclass
class AcceleratedChecks:
    """The checks of one fitted model. Each compares it with a wider one, and is left out if that has no maximum."""

    data: LifeData
    x: Floats
    """The standardised covariates, with a column for each observation."""
    level: Ints
    """The number of each observation's level of stress."""
    family: LocationScale
    peak: Peak
    shape: float | None
    p_values: dict[str, float | None] = field(
        default_factory=lambda: dict.fromkeys(("life_stress", "common_shape", "distribution", "outlier"))
    )
    found: dict[str, str] = field(default_factory=dict)

    def run(self) -> None:
        for check in (self._law, self._shapes, self._held_shape, self._outlier, self._distribution):
            with suppress(AnalysisError):
                check()

    def _fit(self, rows: Bools, covariates: Floats) -> tuple[LocationScale, Peak]:
        family = LocationScale(self.family.name, self.data.where(rows), self.shape, _independent(covariates[:, rows]))
        return family, maximise(family)

    def _p_value(self, wider: Peak, added: int) -> float:
        locations = wider.theta.size - 1 if self.family.free[-1] else None
        return ratio_p_value(wider.value - self.peak.value, added, self.data.failures, locations)

    def _cumulative_hazard(self, times: Floats) -> Floats:
        """The fitted cumulative hazard at a time for each observation, under its own stress."""
        slopes = self.family.spread * self.peak.theta[1:-1]
        in_use = np.fmax(times, 0.0) * np.exp(slopes @ (self.family.use[:, None] - self.x))
        return np.asarray(-self.family.log_survival(self.peak.theta[None], in_use)[0])

    def _law(self) -> None:
        """Give each level a life of its own, or with many levels let the law bend."""
        data, levels = self.data, int(self.level.max()) + 1
        if levels <= _MOST_LEVELS:
            # A level whose units all survived, or were all found failed, fits perfectly with a life of its own.
            bounded = [np.bincount(self.level, data.status != status)[self.level] > 0 for status in (RIGHT, LEFT)]
            rows, wider = bounded[0] & bounded[1], (self.level == np.arange(levels)[:, None]) / 1.0
            added = levels - 1 - len(self.x)
        else:
            rows = np.ones(self.level.size, dtype=np.bool_)
            wider = np.vstack([self.x, *(a * b for a, b in combinations_with_replacement(self.x, 2))])
            added = len(_independent(wider)) - len(self.x)
        if added < 1 or not rows.any():
            return
        self.p_values["life_stress"] = p_value = self._p_value(self._fit(rows, wider)[1], added)
        if p_value < ALARM:
            self.found["law_misfit"] = (
                f"The lives at the levels do not follow this life-stress law (p = {p_value:.1g}), so the life in use "
                "is unreliable. Another failure mechanism may act at the highest stress; try without that level."
            )

    def _shapes(self) -> None:
        """Give each level a shape of its own, or with many levels each third of them by their fitted life."""
        if not self.family.free[-1]:
            return
        group, severity = self.level, self.peak.theta[1:-1] @ self.x
        if group.max() >= _MOST_LEVELS:
            group = np.quantile(severity[self.data.status != RIGHT], np.arange(1, _BANDS) / _BANDS).searchsorted(
                severity
            )
        failures, fits = np.bincount(group, self.data.count * (self.data.status != RIGHT)), {}
        for number in np.flatnonzero(failures >= _FEWEST_FOR_A_SHAPE):
            with suppress(AnalysisError):
                fits[number] = self._fit(group == number, self.x)
        if len(fits) < 2:
            return
        members = [(group == number) / 1.0 for number in fits]
        own_laws = np.vstack([*members, *(member * self.x for member in members)])
        common = self._fit(np.isin(group, list(fits)), own_laws)[1]
        gain = sum(peak.value for _, peak in fits.values()) - common.value
        # Bartlett's correction, roughly: small groups overstate the gain.
        kept = np.mean([max(1 - (peak.theta.size - 0.3) / failures[number], 0.1) for number, (_, peak) in fits.items()])
        self.p_values["common_shape"] = p_value = float(special.chdtrc(len(fits) - 1, 2 * max(gain, 0.0) * kept))
        if p_value < ALARM:
            name = "sigma" if self.family.name == "lognormal" else "shape"
            shapes = [family.parameters(peak.theta[None])[name].item() for family, peak in fits.values()]
            self.found["shapes_differ"] = (
                f"The {name} differs between the levels, from {min(shapes):.3g} to {max(shapes):.3g} "
                f"(p = {p_value:.1g}). The model has one for all, and the failure mechanism may change with the stress."
            )

    def _held_shape(self) -> None:
        if self.family.free[-1]:
            return
        free = LocationScale("frechet" if self.family.name == "frechet" else "weibull", self.data, None, self.x)
        if text := held_shape_doubt(free, maximise(free), self.shape or 1.0, self.peak.value, self.data.failures):
            self.found["shape_conflict"] = text

    def _outlier(self) -> None:
        """Give the least likely single failure a life of its own."""
        single = np.flatnonzero((self.data.status == FAILED) & (self.data.count == 1) & ~(self.data.entry > 0))
        if not single.size:
            return
        hazards = self._cumulative_hazard(self.data.time)[single]
        p_value, row = min(
            (outlier_p_value(self.data, self.family, self.peak, self.shape, self.x, row), row)
            for row in {int(single[hazards.argmin()]), int(single[hazards.argmax()])}
        )
        self.p_values["outlier"] = p_value
        if p_value < ALARM:
            self.found["outlier"] = (
                f"The failure at {self.data.time[row]:g} under the stress {self.data.stress[row]:g} lies far from the "
                f"others (p = {p_value:.1g}); check its value and its unit."
            )

    def _distribution(self) -> None:
        entry, low, high = map(self._cumulative_hazard, (self.data.entry, *self.data.bounds()))
        self.p_values["distribution"] = p_value = hazard_p_value(
            self.data, entry, low, high, parameters=1 + self.family.free[-1]
        )
        if p_value is not None and p_value < ALARM and not self.found:  # any fault above distorts the residuals too
            self.found["poor_fit"] = (
                f"The lives depart from this distribution by more than chance (p = {p_value:.1g}); try another."
            )
