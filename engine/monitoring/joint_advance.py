"""Advancing many like components in one array pass, with the figures that rank them.

It serves a measured load under a cycle-counting law of one exponent, with lognormal or fixed factors, and without
inspections. Its results equal those of `WearingPart.advance` and `condition` to the bit, at a hundredth of their cost.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from engine.base.arrays import Floats, Ints
from engine.base.model import SECONDS_PER_YEAR
from engine.fatigue.laws.base import Loading
from engine.fatigue.miner_limit_state import FailureModel
from engine.monitoring import joint_kernels as kernels
from engine.monitoring.component import WearingPart
from engine.monitoring.guards.screening import OUT_OF_RANGE
from engine.monitoring.remaining_life import NEVER_GROWTH, hazards_between
from engine.monitoring.units import conversion

_LEAST_DAMAGE = 1e-300
_LOG_HALF = math.log1p(-0.5)
_YEARS = np.array([[0], [1]])


class Advanced(NamedTuple):
    """A column for each figure of the components that were advanced. They have the meanings of a `Condition`'s."""

    places: list[int]
    """Their places among those that were given. The others need `WearingPart.advance`."""
    packed: list[bytes]
    doubted: list[float]
    """Whether the state may have `data_notices`; if zero, it has none."""
    samples: list[float]
    last_us: list[int]
    damage: list[float]
    annual_pf: list[float]
    median_life_years: list[float | None]


def _each(function: Callable[[float], float], values: Floats) -> Floats:
    """Applies a function of `math`, as `condition` does. That of numpy may differ in the last bit."""
    return np.fromiter(map(function, values.tolist()), np.float64, values.size)


def _median_life(growth: float, then: float, monitored_years: float) -> float | None:
    return None if then > NEVER_GROWTH else math.exp(growth) * math.expm1(then - growth) * monitored_years


class JointAdvance:
    """Advances the packed states of components that have one channel's guards, one law and one uncertainty."""

    def __init__(self, part: WearingPart, normal_terms: tuple[float, float, float]) -> None:
        (sensor,), max_gap_us = part.sensors, (part.max_gap_s or 0) * 1e6
        quantity, self._law, self._normal_terms = sensor.quantity, part.law, normal_terms
        settings = [
            *conversion(quantity.conversions, sensor.channel, part.units or {}),
            *sensor.ignored_outside,
            *(max(part.law.floor, OUT_OF_RANGE), max_gap_us, round(max_gap_us), quantity.rating),
            *(quantity.unit_check.edges if quantity.unit_check else ()),
        ]
        self._limits = np.array(settings, float), np.array(quantity.spikes, float), np.array(quantity.frozen, float)

    @classmethod
    def of(cls, part: WearingPart) -> Self | None:
        """The joint advance of components like this one; None if it does not serve them."""
        if not (part.reads_load and part.law.counts_cycles and part.law.exponent() is not None):
            return None
        terms = FailureModel(part.uncertainty, part.law, 1.0, ()).normal_terms
        return cls(part, terms) if terms else None

    def advance(
        self, packed: Sequence[bytes], since_us: Floats, row_counts: Ints, times_us: Ints, values: Floats
    ) -> Advanced:
        """Advances each state by its next `row_counts` rows, which are at least one, in time order and without NaN.

        `since_us` is when each part was new, or NaN if that was at its first sample.
        """
        before = np.frombuffer(bytearray().join(packed), "<f8")
        sizes = np.fromiter(map(len, packed), np.int64, len(packed)) // 8
        after = np.empty(before.size + 2 * values.size)
        cycles, marks, figures = (
            np.empty((5, after.size // 2)),
            np.empty((sizes.size, 3), np.int64),
            np.zeros((6, sizes.size)),
        )
        kernels.advance_all(before, sizes, times_us, values, row_counts, *self._limits, after, cycles, marks, figures)
        *counted, ends_us = cycles[:, : marks[-1, kernels.ALL_CYCLES]]
        damage = self._law.damage(loading := Loading(*counted))
        kernels.add_damage(after, marks, ends_us, damage, damage * self._law.outside(loading), figures[kernels.DAMAGE])
        (places,) = (figures[kernels.DAMAGE] > _LEAST_DAMAGE).nonzero()
        samples, served_from_us, last_us, monitored_s, doubted, measured = figures[:, places]
        since_us = since_us[places]
        service_s = (last_us - np.where(np.isnan(since_us), served_from_us, since_us)) / 1e6
        words, ends = after[: marks[-1, kernels.END]].tobytes(), [0, *(8 * marks[:, kernels.END]).tolist()]
        return Advanced(
            chosen := places.tolist(),
            [words[ends[place] : ends[place + 1]] for place in chosen],
            doubted.tolist(),
            samples.tolist(),
            last_us.astype(np.int64).tolist(),
            *self._ranked(measured, np.minimum(monitored_s, service_s), service_s),
        )

    def _ranked(
        self, measured: Floats, monitored_s: Floats, service_s: Floats
    ) -> tuple[list[float], list[float], list[float | None]]:
        """The damage, the annual pf and the median remaining life, by the formulas of `condition`."""
        (capacity, load, std), coverage = self._normal_terms, monitored_s / service_s
        margin, years = capacity - (_each(math.log, measured) + load), monitored_s / SECONDS_PER_YEAR
        beta, growth = (margin - np.log(1 / coverage + _YEARS / years)) / std, -_each(math.log, coverage)
        then = np.maximum(margin - special.ndtri_exp(special.log_ndtr(beta[0]) + _LOG_HALF) * std, growth)
        return (
            (measured / coverage).tolist(),
            [-math.expm1(-hazard) for hazard in hazards_between(beta)[0].tolist()],
            list(map(_median_life, growth.tolist(), then.tolist(), years.tolist())),
        )
