"""A mixture of normals in standard normal space that learns where an integrand lies.

It is fitted to weighted samples by the cross-entropy method. Only the centres and the shares are
learnt: a fitted covariance gives weights of unbounded variance.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.base.arrays import Floats
from engine.probability.draws import normals

MAX_CENTRES = 48
_DEFENSIVE_SHARE = 0.16
_NEW_PER_FIT = 4
_FEW_INPUTS = 6


@dataclass(frozen=True)
class Bell:
    """One normal of a mixture, with the standard deviation `spread`; along each row of `frame` it is `widths`."""

    centre: Floats
    spread: float = 1.0
    frame: Floats | None = None
    widths: Floats | None = None

    def place(self, v: Floats) -> Floats:
        """Map columns of standard normals to draws from this normal."""
        u = self.centre[:, None] + self.spread * v
        if self.frame is not None and self.widths is not None:
            u += self.frame.T @ ((self.widths - self.spread)[:, None] * (self.frame @ v))
        return u

    def log_ratio(self, u: Floats, squares: Floats) -> Floats:
        """Return ln of its density over the standard normal's, at columns whose squared lengths are `squares`."""
        distances = squares - 2 * np.einsum("i,ij->j", self.centre, u) + self.centre @ self.centre
        log = 0.5 * (squares - distances / self.spread**2) - self.centre.size * math.log(self.spread)
        if self.frame is not None and self.widths is not None:
            along = np.square(self.frame @ (u - self.centre[:, None]))
            log -= 0.5 * np.einsum("i,ij->j", self.widths**-2 - self.spread**-2, along)
            log -= np.log(self.widths / self.spread).sum()
        return np.asarray(log)


Shaping = Callable[[Floats], Bell]
"""Makes the normal for a centre; measurements move it onto what was measured, and narrow it there."""


def distinct(centres: Floats, apart: float = 0.7, most: int = MAX_CENTRES) -> list[int]:
    """Pick rows that stand for all: the first, then always the farthest from those picked, while it is `apart`."""
    picked, gaps = list[int](), np.full(len(centres), np.inf)
    while len(picked) < most and gaps.max(initial=0.0) > apart:
        picked.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(centres - centres[picked[-1]], axis=1))
    return picked


def spacing(bells: Sequence[Bell]) -> float:
    """Return how far apart two centres must be to need a normal each: less where measurements narrow them."""
    return 0.2 if any(bell.widths is not None and bell.widths.min() < 0.3 for bell in bells) else 0.7


class AdaptiveMixture:
    """Normals that follow the integrand, and fixed, partly wide ones at the `base` that find what those miss."""

    def __init__(self, hints: Floats, base: Sequence[Bell], shaping: Shaping = Bell) -> None:
        self._shaping = shaping
        self.bells = [shaping(centre) for centre in hints[distinct(hints, spacing(base))]] or list(base)
        self.shares = np.full(len(self.bells), 1 / len(self.bells))
        away = [min(float(np.square(bell.centre - other.centre).sum()) for other in base) for bell in self.bells]
        spread = math.sqrt(1 + max(min(away), 9.0) / hints.shape[1])
        self._defensive = [*base, *(replace(bell, spread=spread) for bell in base)]

    def _all_shares(self) -> Floats:
        half = len(self._defensive) // 2
        return np.append((1 - _DEFENSIVE_SHARE) * self.shares, np.repeat([0.25, 0.75], half) * _DEFENSIVE_SHARE / half)

    def draw(self, generator: np.random.Generator, count: int) -> tuple[Floats, Floats, Floats]:
        """Return columns of draws, their importance weights, and the chance that each came from each learnt normal."""
        bells, shares = [*self.bells, *self._defensive], self._all_shares()
        u, start = normals(generator, bells[0].centre.size, count), 0
        for bell, size in zip(bells, generator.multinomial(count, shares / shares.sum()).tolist(), strict=True):
            u[:, start : start + size] = bell.place(u[:, start : start + size])
            start += size
        squares = np.square(u).sum(axis=0)
        logs = np.array([bell.log_ratio(u, squares) for bell in bells]) + np.log(shares)[:, None]
        top = logs.max(axis=0)
        parts = np.exp(logs - top)
        total = parts.sum(axis=0)
        return u, np.exp(-top) / total, parts[: len(self.bells)] / total

    def fit(self, u: Floats, importance: Floats, origins: Floats) -> None:
        """Move the normals towards the draws of most `importance`, and add one where none of them covers such a draw.

        `origins` is the last value that `draw` returned.
        """
        if not (total := importance.sum()) > 0:
            return
        importance = importance / total
        masses, bells = origins @ importance, []
        for bell, origin, mass in zip(self.bells, origins, masses.tolist(), strict=True):
            own = origin * importance / max(mass, 1e-300)
            if mass < 1e-9 or (effective := 1 / np.square(own).sum()) < 3:
                bells.append(bell)
                continue
            shift = np.einsum("ij,j->i", u, own) - bell.centre
            # A shift within its own noise would only add variance, the more so with many inputs.
            bells.append(self._shaping(bell.centre + shift * (np.abs(shift) > 2 / math.sqrt(effective))))
        strays = importance * (1 - origins.sum(axis=0))
        heavy = [j for j in np.argsort(-importance)[:30].tolist() if importance[j] > 0.05 or strays[j] > 0.01]
        room = min(_NEW_PER_FIT, 2 * MAX_CENTRES - len(bells))
        for j in [heavy[k] for k in distinct(u[:, heavy].T, 1.5, room)]:
            bells.append(self._shaping(self._without_noise(u[:, j], origins[:, j])))
            masses = np.append(masses, importance[j])
        old = np.append(self.shares, np.zeros(len(bells) - len(self.bells)))
        shares = 0.55 * masses / (masses.sum() or 1.0) + 0.3 * old + 0.15 / len(bells)
        self.bells, self.shares = bells, shares / shares.sum()

    def _without_noise(self, draw: Floats, origin: Floats) -> Floats:
        """Keep of one draw, among many inputs, only those that stand out from the normal that it came from."""
        if draw.size <= _FEW_INPUTS:
            return draw.copy()
        source = self.bells[int(origin.argmax())] if origin.sum() > 0.5 else self._defensive[0]
        return np.where(np.abs(draw - source.centre) > math.sqrt(math.log(draw.size)) + 0.3, draw, source.centre)
