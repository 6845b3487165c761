"""Life distributions made of several parts: mixtures, competing risks, and a limited failure population."""

from abc import abstractmethod
from itertools import combinations
from typing import Literal

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.base.deadline import check_deadline
from engine.life.families import Family, LocationScale, Slopes
from engine.life.observations import FAILED, RIGHT, LifeData

Population = Literal["single", "mixture", "competing_risks", "limited_failure"]
PART_NAMES = ("weibull", "lognormal", "normal", "exponential")
_BATCH_CELLS = 400_000
_STEP = 2e-4


class Composite(Family):
    """A distribution made of location-scale `parts`. theta holds the two entries of each, then the shares' logits."""

    def __init__(self, name: str, data: LifeData, parts: list[LocationScale], logits: int) -> None:
        self.logarithmic, self.parts = parts[0].logarithmic, parts
        super().__init__(name, data)
        self.start = np.concatenate([*(part.start for part in parts), np.zeros(logits)])
        self.free = np.concatenate([*(part.free for part in parts), np.ones(logits, dtype=np.bool_)])

    def split(self, thetas: Floats) -> list[tuple[LocationScale, Floats]]:
        """Each part with its own columns of `thetas`."""
        return [(part, thetas[:, 2 * k : 2 * k + 2]) for k, part in enumerate(self.parts)]

    def log_shares(self, thetas: Floats) -> Floats:
        """ln of the share of the units that each part applies to, as a column for each."""
        return np.zeros((len(thetas), len(self.parts)))

    @abstractmethod
    def log_causes(self, thetas: Floats, times: Floats) -> Floats:
        """ln of each part's term of the density, along the first axis."""

    def log_density(self, thetas: Floats, times: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce(self.log_causes(thetas, times)))

    def parameters(self, thetas: Floats) -> dict[str, Floats]:
        return {
            f"{name}_{number}": values
            for number, (part, own) in enumerate(self.split(thetas), 1)
            for name, values in part.parameters(own).items()
        }

    def values(self, thetas: Floats) -> Floats:
        """The log-likelihood of each row of `thetas`."""
        exact, spanned = self.status == FAILED, self.status > RIGHT
        totals = []
        for batch in np.array_split(thetas, min(len(thetas), 1 + len(thetas) * self.low.size // _BATCH_CELLS)):
            check_deadline()
            total = self.log_density(batch, self.low[exact]) @ self.weight[exact]
            survival = self.log_survival(batch, self.low[~exact])
            total += survival @ self.weight[~exact]
            if spanned.any():
                falls = self.log_survival(batch, self.high[spanned]) - survival[:, spanned[~exact]]
                total += np.log(-np.expm1(falls)) @ self.weight[spanned]
            totals.append(total)
        return np.concatenate(totals)

    def value(self, theta: Floats) -> float:
        return float(self.values(theta[None])[0])

    def moves(self, theta: Floats) -> Floats:
        """A small step in each entry of theta, as rows. That of a location is in proportion to its part's scale."""
        steps, size = np.full(theta.size, _STEP), 2 * len(self.parts)
        steps[:size:2] *= np.exp(np.clip(theta[1:size:2], -20, 20))
        return np.diag(steps)

    def slopes(self, theta: Floats) -> Slopes:
        moves = self.moves(theta)
        steps, (j, k) = moves.diagonal(), np.array(list(combinations(range(theta.size), 2))).T
        forward = np.vstack([moves, moves[j] + moves[k]])
        values = self.values(theta + np.vstack([np.zeros(theta.size), forward, -forward]))
        up, down = values[1:].reshape(2, -1) - values[0]
        bends, both = np.split(up + down, [theta.size])
        hessian = np.diag(bends)
        hessian[j, k] = hessian[k, j] = (both - bends[j] - bends[k]) / 2
        return float(values[0]), (up - down)[: theta.size] / (2 * steps), hessian / np.outer(steps, steps)

    def _solve(self, thetas: Floats, log_survival: Floats, early: Floats, late: Floats) -> Floats:
        """Find the times of a given ln R by bisection, between `early` and `late`."""
        low, high = (np.clip(self.parts[0].axis(times), -1e300, 1e300) for times in (early, late))
        if self.logarithmic:
            low, high = np.maximum(low, -745.0), np.minimum(high, 710.0)
        back = np.exp if self.logarithmic else np.positive
        for _ in range(58):
            middle = (low + high) / 2
            before = self.log_survival(thetas, back(middle)) > log_survival
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        return np.asarray(back(high))

    def _part_times(self, thetas: Floats, log_survival: Floats) -> Floats:
        return np.array([part.time_at(own, log_survival) for part, own in self.split(thetas)])


class Mixture(Composite):
    """Each unit belongs to one of several populations: R(t) = Σ share · R_part(t)."""

    def log_shares(self, thetas: Floats) -> Floats:
        logits = np.column_stack([thetas[:, 2 * len(self.parts) :], np.zeros(len(thetas))])
        return np.asarray(logits - np.logaddexp.reduce(logits, axis=1, keepdims=True))

    def parameters(self, thetas: Floats) -> dict[str, Floats]:
        shares = np.exp(self.log_shares(thetas)).T
        return super().parameters(thetas) | {f"share_{number}": share for number, share in enumerate(shares, 1)}

    def log_causes(self, thetas: Floats, times: Floats) -> Floats:
        densities = np.array([part.log_density(own, times) for part, own in self.split(thetas)])
        return np.asarray(densities + self.log_shares(thetas).T[:, :, None])

    def log_survival(self, thetas: Floats, times: Floats) -> Floats:
        logs = np.array([part.log_survival(own, times) for part, own in self.split(thetas)])
        shares = self.log_shares(thetas).T[:, :, None]
        failed = (np.exp(shares) * -np.expm1(logs)).sum(axis=0)  # keeps its digits where R is near 1
        return np.asarray(np.where(failed < 0.5, np.log1p(-failed), np.logaddexp.reduce(shares + logs)))

    def time_at(self, thetas: Floats, log_survival: Floats) -> Floats:
        times = self._part_times(thetas, log_survival)
        return self._solve(thetas, log_survival, times.min(axis=0), times.max(axis=0))

    def mean(self, thetas: Floats) -> Floats:
        means = np.hstack([part.mean(own) for part, own in self.split(thetas)])
        return np.asarray((np.exp(self.log_shares(thetas)) * means).sum(axis=1, keepdims=True))


class LimitedFailure(Composite):
    """Only a share of the units can fail: R(t) = 1 − share · (1 − R_part(t))."""

    def log_shares(self, thetas: Floats) -> Floats:
        return np.asarray(special.log_expit(thetas[:, 2:]))

    def parameters(self, thetas: Floats) -> dict[str, Floats]:
        return self.parts[0].parameters(thetas[:, :2]) | {"share": special.expit(thetas[:, 2])}

    def log_causes(self, thetas: Floats, times: Floats) -> Floats:
        return (self.parts[0].log_density(thetas[:, :2], times) + self.log_shares(thetas))[None]

    def log_survival(self, thetas: Floats, times: Floats) -> Floats:
        return np.asarray(
            np.log1p(special.expit(thetas[:, 2:]) * np.expm1(self.parts[0].log_survival(thetas[:, :2], times)))
        )

    def time_at(self, thetas: Floats, log_survival: Floats) -> Floats:
        failed = -np.expm1(log_survival) / special.expit(thetas[:, 2:])
        return np.where(failed < 1, self.parts[0].time_at(thetas[:, :2], np.log1p(-failed)), np.inf)

    def mean(self, thetas: Floats) -> Floats:
        return np.full((len(thetas), 1), np.inf)


class CompetingRisks(Composite):
    """A unit fails by the first of several independent modes: R(t) = Π R_part(t)."""

    def log_causes(self, thetas: Floats, times: Floats) -> Floats:
        logs = np.array([part.log_survival(own, times) for part, own in self.split(thetas)])
        others = np.array([np.delete(logs, k, axis=0).sum(axis=0) for k in range(len(logs))])
        return np.asarray(np.array([part.log_density(own, times) for part, own in self.split(thetas)]) + others)

    def log_survival(self, thetas: Floats, times: Floats) -> Floats:
        return np.asarray(sum(part.log_survival(own, times) for part, own in self.split(thetas)))

    def time_at(self, thetas: Floats, log_survival: Floats) -> Floats:
        early, late = (self._part_times(thetas, log_survival / share).min(axis=0) for share in (len(self.parts), 1))
        return self._solve(thetas, log_survival, early, late)

    def _lives(self, thetas: Floats) -> tuple[Floats, Floats]:
        """Lives and their probabilities, for the trapezoidal rule over ln(−ln R)."""
        hazards = np.exp(np.arange(-24, 5, 0.125))
        return self.time_at(thetas, -hazards), 0.125 * hazards * np.exp(-hazards)

    def mean(self, thetas: Floats) -> Floats:
        lives, weights = self._lives(thetas)
        return (lives @ weights)[:, None]

    def eventual_shares(self, theta: Floats) -> Floats:
        """The share of all units that each mode ends, if all run until they fail."""
        lives, weights = self._lives(theta[None])
        return np.asarray(np.nan_to_num(special.softmax(self.log_causes(theta[None], lives)[:, 0], axis=0)) @ weights)


class KnownModes(CompetingRisks):
    """Competing risks where each failure's mode is known. Each part has the other modes' failures as suspensions."""

    def values(self, thetas: Floats) -> Floats:
        by_part = [[part.value(theta.copy()) for theta in own] for part, own in self.split(thetas)]
        return np.asarray(np.sum(by_part, axis=0))
