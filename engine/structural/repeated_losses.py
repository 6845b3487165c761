"""Many losses of the grid in a year meet one and the same part, so they are not independent trials.

    annual_pf = E[1 - exp(-rate · p(lasting))]

where p is the probability of failing in one loss, given the variables that last. A weak part fails in its first loss
and cannot fail again, which makes this less than 1 - exp(-rate · E[p]).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Bools, Floats
from engine.base.sharding import stream
from engine.probability.blocks import BlockFunction
from engine.structural.design_point.joint_design_point import Element
from engine.structural.sampling.mixture import Mixture
from engine.structural.sampling.sampling_check import hints_of
from engine.structural.sampling.true_model import Effort, integrate

RARE_RATE = 0.1
"""Up to this many losses a year, taking them as independent is under 5 % too high."""
_MAX_SITUATIONS = 24
_LOSSES = 160


@dataclass(frozen=True)
class Situation:
    """One bin of wind and position, with its probability, each mode's limit state, and its part of the pf per loss."""

    chance: float
    modes: list[Element]
    part: float


class _Losses:
    """Estimates one situation's part of p for many parts, each from losses drawn in their tail."""

    def __init__(self, situation: Situation, lasting: Bools, count: int) -> None:
        self._chance, self._lasting, self._count = situation.chance, lasting, count
        self._functions = [BlockFunction(mode.state.tape, mode.state.row) for mode in situation.modes]
        self.points = np.vstack([hints_of(mode)[:2] for mode in situation.modes])
        self.points = self.points[(lengths := np.linalg.norm(self.points, axis=1)) < lengths.min() + 1.5]
        # A stronger part needs a harder loss than the design point has.
        centres = np.vstack([self.points[:, ~lasting] * factor for factor in (0.5, 1.0, 1.6)])
        self._mixture = Mixture(centres, np.full(len(centres), 1 / len(centres)), (1 + 6 / centres.shape[1]) ** 0.5)

    def __call__(self, parts: Floats, generator: np.random.Generator) -> Floats:
        size = parts.shape[1]
        u = np.empty((self._lasting.size, self._count * size))
        u[self._lasting], u[~self._lasting] = np.tile(parts, self._count), self._mixture.draw(generator, u.shape[1])
        failed, weights = np.any([g(u) <= 0 for g in self._functions], axis=0), np.zeros(u.shape[1])
        weights[failed] = self._mixture.weights(u[~self._lasting][:, failed])
        return np.asarray(self._chance * weights.reshape(self._count, size).mean(axis=0))


def annual_probabilities(
    situations: Sequence[Situation], lasting: Bools, rates: Floats, seed: int
) -> tuple[Floats, float]:
    """Return the annual pf at each rate of losses, and its largest coefficient of variation.

    `lasting` marks the inputs that keep their values from loss to loss.
    """
    per_loss = sum(situation.part for situation in situations)
    independent = -np.expm1(-rates * per_loss)
    if not (lasting.any() and per_loss and rates.max() > RARE_RATE):
        return independent, 0.0
    main = sorted(situations, key=lambda situation: -situation.part)[:_MAX_SITUATIONS]
    main = [situation for situation in main if situation.part > 1e-6 * per_loss]
    roots = np.sqrt([situation.part for situation in main])
    counts = np.ceil(_LOSSES * (1 + (rates.max() > 100)) * roots / roots.sum()).astype(int) + 2
    losses = [_Losses(situation, lasting, count) for situation, count in zip(main, counts.tolist(), strict=True)]
    tried = np.unique(np.geomspace(max(rates.min(), RARE_RATE), rates.max(), 6))
    generator = stream(seed, 2)

    def measure(parts: Floats) -> Floats:
        chance = np.minimum(sum((each(parts, generator) for each in losses), np.zeros(parts.shape[1])), 1.0)
        return np.vstack([chance, -np.expm1(-tried[:, None] * chance)])

    hints = np.vstack([each.points[:, lasting] for each in losses])
    found = integrate(measure, np.vstack([hints, 0.6 * hints]), Effort(seed, cov=0.04, batch=500, batches=8))
    if not found.mean[0]:
        return independent, np.inf
    # Taken as a ratio, so that the noise cancels where few parts fail twice.
    ratios = found.mean[1:] / -np.expm1(-tried * found.mean[0])
    kept = np.exp(np.interp(np.log(np.maximum(rates, 1e-300)), np.log(tried), np.log(np.minimum(ratios, 1.0))))
    return independent * kept, float(np.hypot(found.cov[0], found.cov[-1]) * min(2 * (1 - ratios.min()), 1.0))
