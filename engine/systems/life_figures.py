"""The mean and the B-lives of a life whose cumulative hazard may have steps, as fixed lives give it."""

import math
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.probability.survival import CumulativeHazard

_FIRST, _LAST = 1e-9, 1e15
_EIGHTHS = np.linspace(0, 1, 9)
_SIMPSON = np.array([1, 4, 2, 4, 2, 4, 2, 4, 1]) / 24
_COARSE_SIMPSON = np.array([1, 0, 4, 0, 2, 0, 4, 0, 1]) / 12
_MOST_SPLIT = 48
_B_HAZARDS = -np.log1p(-np.array([0.01, 0.1, 0.5]))


class LifeFigures(NamedTuple):
    """The mean and the B-lives, in the caller's unit of time; each is None if it is not reached by 1e15."""

    mttf: float | None
    b1: float | None
    b10: float | None
    b50: float | None


def _at(hazard: CumulativeHazard, log_times: Floats) -> Floats:
    return hazard(np.exp(log_times).ravel()).reshape(log_times.shape)


def _rounded(life: float) -> float:
    """Drop the digits that are noise, so that a fixed life comes back as it was given."""
    return float(f"{life:.8g}")


def _mean(hazard: CumulativeHazard, log_times: Floats, cumulative: Floats) -> float | None:
    """Integrate the reliability by Simpson's rule over rows of nine times, and split each row that is too rough."""
    first, last = cumulative[0, 0], cumulative[-1, -1]
    if last < 20:
        return None
    if first > 690:
        return 0.0
    total = _FIRST * math.exp(-first)
    for rounds_left in range(10, -1, -1):
        width = log_times[0, -1] - log_times[0, 0]
        heights = np.exp(log_times - cumulative) * width
        areas, errors = heights @ _SIMPSON, np.abs(heights @ (_SIMPSON - _COARSE_SIMPSON))
        worst = np.argsort(-errors)[: _MOST_SPLIT if rounds_left else 0]
        rough = worst[errors[worst] > 1e-9 * (total + areas.sum())]
        total += float(np.delete(areas, rough).sum())
        if not rough.size:
            break
        log_times = log_times[rough, :-1].reshape(-1, 1) + width / 8 * _EIGHTHS
        cumulative = _at(hazard, log_times)
    return _rounded(total) if math.exp(-last) * _LAST < 1e-5 * total else None


def _b_lives(hazard: CumulativeHazard, log_times: Floats, cumulative: Floats) -> list[float | None]:
    """Narrow a bracket around each B-life, until the hazard is straight within it or it has closed on a step."""
    at_once, never = cumulative[0] >= _B_HAZARDS, cumulative[-1] < _B_HAZARDS
    rows = np.arange(_B_HAZARDS.size)
    log_times, cumulative = np.tile(log_times, (rows.size, 1)), np.tile(cumulative, (rows.size, 1))
    while True:
        after = np.maximum((cumulative >= _B_HAZARDS[:, None]).argmax(axis=1), 1)
        start, end = log_times[rows, after - 1], log_times[rows, after]
        low, high = cumulative[rows, after - 1], cumulative[rows, after]
        if (at_once | never | (high - low < 1e-3 * _B_HAZARDS) | (end - start < 1e-11)).all():
            break
        log_times = np.linspace(start, end, 129, axis=1)
        cumulative = _at(hazard, log_times)
        cumulative[:, 0], cumulative[:, -1] = low, high
    share = np.clip((_B_HAZARDS - low) / np.maximum(high - low, 1e-200), 0, 1)
    lives = np.where(at_once, 0.0, np.exp(start + share * (end - start)))
    return [None if beyond else _rounded(life) for life, beyond in zip(lives, never, strict=True)]


def life_figures(hazard: CumulativeHazard) -> LifeFigures:
    """Compute MTTF = ∫ exp(-H(t)) dt and the B-lives of the cumulative hazard H, over the times from 1e-9 to 1e15."""
    edges = np.linspace(math.log(_FIRST), math.log(_LAST), 129)
    log_times = np.linspace(edges[:-1], edges[1:], 9, axis=1)
    cumulative = _at(hazard, log_times)
    return LifeFigures(_mean(hazard, log_times, cumulative), *_b_lives(hazard, log_times.ravel(), cumulative.ravel()))
