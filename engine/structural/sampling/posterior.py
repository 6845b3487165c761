"""Sampling given observed events: their likelihood, where it puts the variables, and probabilities given it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.base.arrays import Bools, Floats
from engine.base.sharding import stream
from engine.structural.sampling.adaptive_mixture import Bell, distinct, spacing
from engine.structural.sampling.true_model import Effort, Estimates, Matters, Measure, integrate

_STARTS = 240
"""This over the number of inputs, kept from 8 to 48, is how many random starts look for what was measured."""
_FEW_INPUTS = 6
_STEP = 1e-5
_OFF_SLAB = 40.0
"""A draw with a misfit above this has no weight to speak of, and is too far out to be moved onto the slab."""
_ROUNDING = 1e-11
_SHARP, _BLUNT = 1e-4, 0.02
"""The least error of a measurement, as a distance in standard normal space.

An exact measurement leaves a surface. A slab this thin around it is sampled if it is flat, the thicker one otherwise.
"""


@dataclass(frozen=True)
class Observations:
    """What was observed, as functions of columns of standard normals."""

    chance: Callable[[Floats], Floats]
    """The probability of all the outcomes and inspection results."""
    residuals: Callable[[Floats], Floats]
    """The quantity less the measured value, with a row for each measurement."""
    error_stds: Floats
    measured_inputs: Sequence[int] = ()
    """The inputs along which a draw may be moved onto an exact measurement; none if that is too dear."""


class Posterior:
    """The distribution of the variables given the observations, as an importance sampler.

    `hints` has rows of points that agree with the events; the first one is the likeliest that is known.
    """

    def __init__(self, observations: Observations, hints: Floats, seed: int) -> None:
        self._observations, self._seed = observations, seed
        self._stds = observations.error_stds
        scattered = 1.5 * stream(seed, 4).standard_normal(
            (min(max(_STARTS // hints.shape[1], 8), 48) * bool(self._stds.size), hints.shape[1])
        )
        lengths = np.linalg.norm(self._linearised(hints[0])[1], axis=1)
        self._best = 0.0
        """The least misfit that is known. It is taken out of the likelihood, which would underflow for a conflict."""
        self.blunted = False
        """Whether an error had to be widened to be sampled."""
        for least in (_SHARP, _BLUNT):
            self._stds = np.maximum(np.maximum(observations.error_stds, least * lengths), 1e-150)
            starts = np.array([self.shape(start).centre for start in np.vstack([hints, scattered])])
            self._best = min(float(self._misfit(starts.T, self._stds).min()), 1e8)
            self.evidence = self._explore(starts)
            if self.evidence.cov[0] < 0.03 or self.blunted or (observations.error_stds >= _BLUNT * lengths).all():
                break
            self.blunted = True
        mixture = self.evidence.mixture
        main = [mixture.bells[k] for k in np.argsort(-mixture.shares) if mixture.shares[k] > 0.3 / len(mixture.bells)]
        self.base = [main[k] for k in distinct(np.array([bell.centre for bell in main]), spacing(main), 12)]

    def _explore(self, starts: Floats) -> Estimates:
        effort = Effort(self._seed, batch=3000, batches=6)
        return integrate(self.likelihood, starts, effort, base=[self.shape(starts[0])], shaping=self.shape)

    @property
    def is_possible(self) -> bool:
        """Whether any draw agreed with the events."""
        return bool(self.evidence.mean[0] > 0)

    def likelihood(self, u: Floats, error_stds: Floats | None = None) -> Floats:
        """Return the likelihood of the events, up to a constant factor."""
        misfit = self._misfit(u, self._stds if error_stds is None else error_stds) - self._best
        return np.asarray(np.nan_to_num(self._observations.chance(u)) * np.exp(-0.5 * np.maximum(misfit, -200)))

    def _misfit(self, u: Floats, stds: Floats) -> Floats:
        """Return the sum of the measurements' squared errors, each in its standard deviations."""
        if not stds.size:
            return np.zeros(u.shape[1])
        with np.errstate(all="ignore"):
            return np.asarray(np.fmin(np.square(self._observations.residuals(u) / stds[:, None]).sum(axis=0), 1e300))

    def _linearised(self, u: Floats) -> tuple[Floats, Floats]:
        if not self._stds.size:
            return np.zeros(0), np.zeros((0, u.size))
        with np.errstate(all="ignore"):
            values = self._observations.residuals(u[:, None] + _STEP * np.eye(u.size, u.size + 1))
            slopes = (values[:, :-1] - values[:, -1:]) / _STEP
        return np.nan_to_num(values[:, -1], posinf=0, neginf=0), np.nan_to_num(slopes, posinf=0, neginf=0)

    def shape(self, centre: Floats) -> Bell:
        """Return a normal near `centre` that is narrow across what was measured, by Gauss-Newton steps onto it."""
        if not self._stds.size:
            return Bell(centre)
        for _ in range(25):
            values, slopes = self._linearised(centre)
            left, sizes, frame = np.linalg.svd(slopes / self._stds[:, None], full_matrices=False)
            misfits = left.T @ (values / self._stds) + (frame @ centre) / np.maximum(sizes, 1e-9)
            # Within two errors of the measurement, the centre stays where failure has drawn it.
            moves = np.where((sizes > 1) & (np.abs(misfits) > np.where(sizes > 10, 0.3, 2)), misfits, 0) * sizes
            if not (length := float(np.linalg.norm(moves := moves / (1 + sizes**2)))):
                break
            centre = centre - frame.T @ moves / max(length, 1.0)
        narrow = sizes > 1.2
        return Bell(centre, 1.0, frame[narrow], 1.5 / np.hypot(1, sizes[narrow])) if narrow.any() else Bell(centre)

    def _sharpened(self, u: Floats) -> tuple[Floats, Floats]:
        """Move draws across a widened slab to where the true errors put them, by Newton's steps.

        Also returns a step across the slab that is as small as rounding.
        """
        residuals = self._observations.residuals
        with np.errstate(all="ignore"):
            own = residuals(u)
            wanted, slopes = (
                own * (self._observations.error_stds / self._stds)[:, None],
                np.zeros((*own.T.shape, len(u))),
            )
            for row in self._observations.measured_inputs:
                slopes[:, :, row] = (residuals(u + _STEP * np.eye(len(u))[:, [row]]) - own).T / _STEP
            lengths = np.linalg.norm(slopes := np.nan_to_num(slopes, posinf=0, neginf=0), axis=2).clip(1e-150)
            normals = slopes / lengths[:, :, None]
            gram = normals @ normals.transpose(0, 2, 1) + 1e-9 * np.eye(len(own))
            inverse, moved = np.linalg.solve(gram, normals), u
            for _ in range(4):
                moved = moved + np.einsum("jki,kj->ij", inverse, (wanted - residuals(moved)) / lengths.T)
            near = np.linalg.norm(moved - u, axis=0) < 10 * _BLUNT
        return np.where(near, moved, u), _ROUNDING * normals.sum(axis=1).T

    def integrate(
        self, measure: Measure, hints: Floats, effort: Effort, matters: Matters, ties: bool = False
    ) -> Estimates:
        """Estimate the mean of each row of `measure` given the events.

        With `ties`, the rows tell of failure, and a draw that an exact measurement puts at g = 0 has failed.
        """

        def sharply(u: Floats) -> Floats:
            if not self._observations.measured_inputs or (self._stds <= self._observations.error_stds).all():
                return measure(u)
            on_slab = self._misfit(u, self._stds) - self._best < _OFF_SLAB
            u, rounding = self._sharpened(u)
            return on_slab * (np.maximum(measure(u + rounding), measure(u - rounding)) if ties else measure(u))

        def weighted(u: Floats) -> Floats:
            rows = np.vstack([sharply(u), np.ones(u.shape[1])])
            return np.vstack([rows * self.likelihood(u, stds) for stds in errors])

        def given(mean: Floats) -> Floats:
            rows = mean.reshape(len(errors), -1)
            return rows[:, :-1] / np.maximum(rows[:, -1:], 1e-300)

        def mattering(mean: Floats) -> Bools:
            return np.tile(np.append(matters(given(mean)[0]), True), len(errors))

        # A widened error is tried at half its size too; what that changes counts as uncertainty.
        errors = [np.maximum(self._observations.error_stds, self._stds / 2)] * self.blunted + [self._stds]
        # A hint says where the prior fails. Given the events, failure lies there, or that far from their own centre.
        starts = np.vstack([*(bell.centre for bell in self.base), hints, self.base[0].centre + hints])
        if self._stds.size and hints.shape[1] <= _FEW_INPUTS:  # what was measured may pass by failure several times
            starts = np.vstack([starts, hints[0] + 0.8 * stream(self._seed, 8).standard_normal((16, hints.shape[1]))])
        found = integrate(weighted, starts, effort, mattering, self.base, self.shape)
        means, covs = given(found.mean), found.cov.reshape(len(errors), -1)[0]
        bias = np.abs(means[-1] / np.maximum(means[0], 1e-300) - 1) / 3 if self.blunted else 0.0
        return replace(found, mean=means[0], cov=np.hypot(np.hypot(covs[:-1], covs[-1]), bias))

    def surprise(self) -> float:
        """Return the squared distance, errors included, of the likeliest draw that agrees with the events."""
        u = self.evidence.mixture.draw(stream(self._seed, 5), 2000)[0]
        centre = u[:, (np.square(u).sum(axis=0) - 2 * np.log(self.likelihood(u) + 1e-300)).argmin()]
        nearest = min((centre, self.base[0].centre), key=lambda at: float(at @ at))
        return float(nearest @ nearest) + self._best - 2 * float(np.log(self.likelihood(centre[:, None])[0] + 1e-300))

    def draws(self, count: int) -> Floats:
        """Return columns of standard normals that are spread as the events say, with repeats."""
        u, weights, _ = self.evidence.mixture.draw(generator := stream(self._seed, 5), count)
        weights = weights * self.likelihood(u) + 1e-300
        return u[:, generator.choice(count, count, p=weights / weights.sum())]

    def moments(self, quantities: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation, given the events, of each row of `quantities`."""
        u, weights, _ = self.evidence.mixture.draw(
            stream(self._seed, 5), 40_000 if len(self.base[0].centre) < 50 else 8000
        )
        weights = weights * self.likelihood(u)
        values, weights = quantities(u[:, weights > 0]), weights[weights > 0] / weights.sum()
        with np.errstate(all="ignore"):
            mean = np.einsum("ij,j->i", values, weights)
            return mean, np.sqrt(np.einsum("ij,j->i", np.square(values - mean[:, None]), weights))
