"""The distributions that can be fitted. Each works on its own unconstrained, rescaled parameters theta.

Functions of theta take an array with one theta a row, so that one call serves a whole delta method.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, Literal

import numpy as np
from scipy import special

from engine.base.arrays import Floats, Ints
from engine.life import likelihood
from engine.life.likelihood import LARGEST, NORMAL, SMALLEST
from engine.life.observations import FAILED, RIGHT, LifeData

Name = Literal["weibull", "weibull_3", "lognormal", "normal", "exponential", "gamma", "gumbel", "gumbel_min", "frechet"]
Slopes = tuple[float, Floats, Floats]

# The standard shape, and whether it is that of the time's logarithm.
_LOCATION_SCALE = {
    "weibull": (SMALLEST, True),
    "exponential": (SMALLEST, True),
    "frechet": (LARGEST, True),
    "lognormal": (NORMAL, True),
    "normal": (NORMAL, False),
    "gumbel": (LARGEST, False),
    "gumbel_min": (SMALLEST, False),
}


def _differenced(function: Callable[[Floats], float], theta: Floats, steps: Floats) -> Slopes:
    """A function's value, gradient and Hessian at theta, by central differences."""
    moves, value = np.diag(steps), function(theta)
    up, down = (np.array([function(theta + sign * move) for move in moves]) for sign in (1, -1))
    hessian = np.diag((up + down - 2 * value) / steps**2)
    for j in range(theta.size):
        for k in range(j):
            corners = sum(s * t * function(theta + s * moves[j] + t * moves[k]) for s, t in product((1, -1), repeat=2))
            hessian[j, k] = hessian[k, j] = corners / (4 * steps[j] * steps[k])
    return value, (up - down) / (2 * steps), hessian


class Family(ABC):
    """A family of life distributions, bound to the data that it is fitted to."""

    logarithmic = True
    """Whether the family's times must be positive."""

    def __init__(self, name: str, data: LifeData) -> None:
        self.name, floor = name, 0.0 if self.logarithmic else -np.inf
        low, high = data.bounds()
        if self.logarithmic:
            data.refuse((data.time < 0) | (high <= 0), "time", f"A {name} life is above 0.")
            data.refuse(data.entry < 0, "entry", "An age is not negative.")
        rows, late = (data.count > 0) & ((low > floor) | (high < np.inf)), (data.entry > floor) & (data.count > 0)
        self.status, self.low, self.high, self.weight = data.status, np.maximum(low, floor), high, data.count
        self.rows: Ints | slice = slice(None)
        if late.any() or not rows.all():
            entries = np.count_nonzero(late)
            self.rows = np.concatenate([np.flatnonzero(rows), np.flatnonzero(late)])
            self.status, self.weight = (
                np.append(data.status[rows], np.full(entries, RIGHT)),
                np.append(data.count[rows], -data.count[late]),
            )
            self.low, self.high = (
                np.append(self.low[rows], data.entry[late]),
                np.append(high[rows], np.full(entries, np.inf)),
            )
        self.truncated = bool(late.any())
        self.start, self.free = np.zeros(2), np.ones(2, dtype=np.bool_)

    @abstractmethod
    def slopes(self, theta: Floats) -> Slopes:
        """The log-likelihood at theta, with its gradient and Hessian."""

    def value(self, theta: Floats) -> float:
        return self.slopes(theta)[0]

    @abstractmethod
    def parameters(self, thetas: Floats) -> dict[str, Floats]: ...

    @abstractmethod
    def log_survival(self, thetas: Floats, times: Floats) -> Floats: ...

    @abstractmethod
    def log_density(self, thetas: Floats, times: Floats) -> Floats: ...

    @abstractmethod
    def time_at(self, thetas: Floats, log_survival: Floats) -> Floats: ...

    @abstractmethod
    def mean(self, thetas: Floats) -> Floats: ...


class LocationScale(Family):
    """A location-scale family in y, which is the time or its logarithm.

    With z = (y − location) / scale, the reliability R is exp(−e^z) for the Weibull, exponential and smallest-value
    Gumbel distributions, 1 − exp(−e^−z) for the Fréchet and Gumbel, and Φ(−z) for the normal and lognormal.

    theta is (location, slopes on covariates, ln scale) of (y - centre) / spread.
    """

    def __init__(self, name: str, data: LifeData, shape: float | None = None, covariates: Floats | None = None) -> None:
        self.shape, self.logarithmic = _LOCATION_SCALE[name]
        super().__init__(name, data)
        low, spanned = self.axis(self.low), (self.status > RIGHT).any()
        high = self.axis(self.high) if spanned else np.array([0.0, np.inf]).take(self.status) + low
        seen = np.where(self.status == RIGHT, low, high) if spanned else low
        self.centre, self.spread = float(seen.max(initial=-1e300)), float(np.ptp(seen) if seen.size else 0.0) / 4 or 1.0
        self._low, self._high = low - self.centre, high - self.centre
        self._low /= self.spread
        self._high /= self.spread
        self._x = np.empty((0, low.size)) if covariates is None else np.ascontiguousarray(covariates[:, self.rows])
        self.use = np.zeros(len(self._x))
        """The covariates at which the distribution is wanted."""
        exact = np.flatnonzero(self.status == FAILED)
        self._jacobian = -float((self.weight[exact] * (math.log(self.spread) + self.logarithmic * low[exact])).sum())
        self.start, self.free = np.zeros(2 + len(self._x)), np.ones(2 + len(self._x), dtype=np.bool_)
        if fixed := 1.0 if name == "exponential" else shape:
            self.start[-1], self.free[-1] = -math.log(fixed * self.spread), False
        if self.shape == LARGEST:  # start where no term overflows
            self.start[0] = float(self._high.min(initial=0.0))
        elif self.shape == SMALLEST and not self.truncated and (failures := data.failures):
            scale = math.exp(self.start[-1])  # exact for this scale, if failures and suspensions are all there is
            hazards = (seen - self.centre) / (self.spread * scale) if spanned else self._low / scale
            self.start[0] = scale * math.log(float(self.weight @ np.exp(hazards, out=hazards)) / failures)

    def axis(self, times: Floats) -> Floats:
        return np.log(times) if self.logarithmic else times

    def standard(self, log_survival: Floats) -> Floats:
        """The standardised value z at a given ln R: the probability axis of the family's probability paper."""
        if self.shape == NORMAL:
            return -special.ndtri_exp(log_survival)
        return np.log(-log_survival) if self.shape == SMALLEST else -np.log(-np.log(-np.expm1(log_survival)))

    def slopes(self, theta: Floats) -> Slopes:
        value, gradient, hessian = likelihood.log_likelihood(
            self.shape, self.status, self._low, self._high, self.weight, self._x, theta
        )
        return value + self._jacobian, gradient, hessian

    def thinned(self, stride: int) -> Callable[[Floats], Slopes]:
        """The log-likelihood and its derivatives on every `stride`-th row, to find a start cheaply."""
        columns: tuple[Any, ...] = (self.status, self._low, self._high, self.weight, self._x)
        return partial(likelihood.log_likelihood, self.shape, *(column[..., ::stride].copy() for column in columns))

    def _location_scale(self, thetas: Floats) -> tuple[Floats, Floats]:
        location = thetas[:, :1] + thetas[:, 1:-1] @ self.use[:, None] if self.use.size else thetas[:, :1]
        return self.centre + self.spread * location, self.spread * np.exp(thetas[:, -1:])

    def parameters(self, thetas: Floats) -> dict[str, Floats]:
        location, scale = (column[:, 0] for column in self._location_scale(thetas))
        if self.name == "exponential":
            return {"rate": np.exp(-location)}
        if self.shape == NORMAL:
            return {"mu": location, "sigma": scale}
        return (
            {"shape": 1 / scale, "scale": np.exp(location)}
            if self.logarithmic
            else {"location": location, "scale": scale}
        )

    def log_survival(self, thetas: Floats, times: Floats) -> Floats:
        location, scale = self._location_scale(thetas)
        z = (self.axis(times) - location) / scale
        if self.shape == NORMAL:
            return special.log_ndtr(-z)
        return (
            -np.exp(z)
            if self.shape == SMALLEST
            else np.where(z < 0, np.log1p(-np.exp(-np.exp(-z))), np.log(-np.expm1(-np.exp(-z))))
        )

    def log_density(self, thetas: Floats, times: Floats) -> Floats:
        location, scale = self._location_scale(thetas)
        z = (self.axis(times) - location) / (-scale if self.shape == LARGEST else scale)
        standard = -0.5 * z**2 - 0.5 * math.log(2 * math.pi) if self.shape == NORMAL else z - np.exp(z)
        return np.asarray(standard - np.log(scale) - (np.log(times) if self.logarithmic else 0.0))

    def time_at(self, thetas: Floats, log_survival: Floats) -> Floats:
        location, scale = self._location_scale(thetas)
        y = location + scale * self.standard(log_survival)
        return np.exp(y) if self.logarithmic else y

    def mean(self, thetas: Floats) -> Floats:
        location, scale = self._location_scale(thetas)
        side = {SMALLEST: -1.0, LARGEST: 1.0, NORMAL: 0.0}[self.shape]
        if not self.logarithmic:
            return location + side * np.euler_gamma * scale
        return np.exp(
            location + (np.where(side * scale < 1, special.gammaln(1 - side * scale), np.inf) if side else scale**2 / 2)
        )


class Gamma(Family):
    """The gamma distribution: R(t) = Q(shape, t / scale), with Q the regularised upper incomplete gamma function.

    theta is (ln of the mean over a typical time, ln shape), which are nearly uncorrelated.
    """

    def __init__(self, data: LifeData, shape: float | None) -> None:
        super().__init__("gamma", data)
        seen = np.where(self.status == RIGHT, self.low, self.high)
        self._typical = float(np.average(seen, weights=np.abs(self.weight))) if seen.size else 1.0
        self.start[1], self.free[1] = (
            math.log(shape or min(self._typical**2 / max(float(np.var(seen)), 1e-300), 1e4) if seen.size else 1.0),
            shape is None,
        )

    def _shape_scale(self, thetas: Floats) -> tuple[Floats, Floats]:
        return np.exp(thetas[:, 1:]), self._typical * np.exp(thetas[:, :1] - thetas[:, 1:])

    def value(self, theta: Floats) -> float:
        exact, right, spanned = self.status == FAILED, self.status == RIGHT, self.status > RIGHT
        shape, scale = (column.item() for column in self._shape_scale(theta[None]))
        low, high = self.low[spanned] / scale, self.high[spanned] / scale
        mass = np.where(
            low > shape,
            special.gammaincc(shape, low) - special.gammaincc(shape, high),
            special.gammainc(shape, high) - special.gammainc(shape, low),
        )
        return float(
            (self.weight[exact] * self.log_density(theta[None], self.low[exact])).sum()
            + (self.weight[right] * self.log_survival(theta[None], self.low[right])).sum()  # exact near R = 1
            + (self.weight[spanned] * np.log(mass)).sum()
        )

    def slopes(self, theta: Floats) -> Slopes:
        return _differenced(self.value, theta, np.array([2e-4 * math.exp(-0.5 * min(max(theta[1], 0), 40)), 2e-4]))

    def parameters(self, thetas: Floats) -> dict[str, Floats]:
        return {name: column[:, 0] for name, column in zip(("shape", "scale"), self._shape_scale(thetas), strict=True)}

    def log_survival(self, thetas: Floats, times: Floats) -> Floats:
        shape, scale = self._shape_scale(thetas)
        shape, ages = np.broadcast_arrays(shape, times / scale)
        logs = np.log1p(-special.gammainc(shape, ages))
        late = logs < -5  # where 1 − F has lost digits
        logs[late] = np.log(special.gammaincc(shape[late], ages[late]))
        return np.asarray(logs)

    def log_density(self, thetas: Floats, times: Floats) -> Floats:
        shape, scale = self._shape_scale(thetas)
        return np.asarray((shape - 1) * np.log(times / scale) - times / scale - special.gammaln(shape) - np.log(scale))

    def time_at(self, thetas: Floats, log_survival: Floats) -> Floats:
        shape, scale = self._shape_scale(thetas)
        early, late = (
            special.gammaincinv(shape, -np.expm1(log_survival)),
            special.gammainccinv(shape, np.exp(log_survival)),
        )
        return scale * np.where(log_survival > -0.7, early, late)

    def mean(self, thetas: Floats) -> Floats:
        return self._typical * np.exp(thetas[:, :1])


class ShiftedWeibull(LocationScale):
    """The three-parameter Weibull distribution: R(t) = exp(−((t − location) / scale)^shape) after the location.

    theta is that of the Weibull life after the location, then ln of how far that lies before the first failure.
    """

    def __init__(self, data: LifeData, shape: float | None) -> None:
        super().__init__("weibull", data, shape)
        self.first = float(self.high.min(initial=np.inf))
        self.low = np.where(self.low > 0, self.low, -np.inf)  # "failed by then" reaches back to a negative location
        self.start, self.free = np.append(self.start, 0.0), np.append(self.free, True)

    def location(self, thetas: Floats) -> Floats:
        return -self.first * np.expm1(thetas[:, 2:])

    def at_location(self, theta: Floats) -> Slopes:
        """The log-likelihood at a fixed location, with derivatives in the first two entries of theta only."""
        shift = self.location(theta[None]).item()
        low, high = (
            (np.log(np.maximum(times - shift, 1e-300)) - self.centre) / self.spread for times in (self.low, self.high)
        )
        value, gradient, hessian = likelihood.log_likelihood(
            SMALLEST, self.status, low, high, self.weight, self._x, theta[:2].copy()
        )
        exact = self.status == FAILED
        return (
            value - float((self.weight[exact] * np.log((self.low[exact] - shift) * self.spread)).sum()),
            gradient,
            hessian,
        )

    def slopes(self, theta: Floats) -> Slopes:
        step = np.array([0, 0, 1e-4])
        (value, gradient, hessian), up, down = (self.at_location(theta + sign * step) for sign in (0, 1, -1))
        mixed, full = (up[1] - down[1]) / 2e-4, np.pad(hessian, (0, 1))
        full[2, :2], full[:2, 2], full[2, 2] = mixed, mixed, (up[0] + down[0] - 2 * value) / 1e-8
        return value, np.append(gradient, (up[0] - down[0]) / 2e-4), full

    def parameters(self, thetas: Floats) -> dict[str, Floats]:
        return super().parameters(thetas[:, :2]) | {"location": self.location(thetas)[:, 0]}

    def log_survival(self, thetas: Floats, times: Floats) -> Floats:
        return super().log_survival(thetas[:, :2], np.maximum(times - self.location(thetas), 0.0))

    def log_density(self, thetas: Floats, times: Floats) -> Floats:
        return np.where(
            times > self.location(thetas), super().log_density(thetas[:, :2], times - self.location(thetas)), -np.inf
        )

    def time_at(self, thetas: Floats, log_survival: Floats) -> Floats:
        return self.location(thetas) + super().time_at(thetas[:, :2], log_survival)

    def mean(self, thetas: Floats) -> Floats:
        return self.location(thetas) + super().mean(thetas[:, :2])


def family_of(name: str, data: LifeData, shape: float | None) -> Family:
    if name == "weibull_3":
        return ShiftedWeibull(data, shape)
    return Gamma(data, shape) if name == "gamma" else LocationScale(name, data, shape)
