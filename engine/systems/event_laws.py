"""The built-in laws of a basic event's probability, as the Open-PSA Model Exchange Format defines them.

Rates are per hour and times in hours. Each argument is one value, or one for each draw of the uncertain parameters.
"""

import numpy as np
from scipy import special

from engine.base.arrays import Floats


def exponential(rate: Floats, time: Floats) -> Floats:
    """Compute 1 − exp(−λ t), for a component that is not repaired."""
    return -np.expm1(-rate * time)


def repaired(on_demand: Floats, rate: Floats, repair_rate: Floats, time: Floats) -> Floats:
    """Compute γ e^(−(λ + μ) t) + λ / (λ + μ) · (1 − e^(−(λ + μ) t)), for a component that may also fail to start."""
    decay = (rate + repair_rate) * time
    return np.asarray(on_demand * np.exp(-decay) + rate * time * special.exprel(-decay))


def weibull(scale: Floats, shape: Floats, shift: Floats, time: Floats) -> Floats:
    """Compute 1 − exp(−((t − t0) / α)^β), which is 0 before t0."""
    return np.asarray(-np.expm1(-((np.maximum(time - shift, 0.0) / scale) ** shape)))


def _since_test(interval: Floats, first: Floats, time: Floats) -> tuple[Floats, Floats]:
    """The whole intervals since the first test, and the time since the last. A test that is just due has not begun."""
    periods = np.maximum(np.ceil((time - first) / interval - 1e-12) - 1, 0.0)
    return periods, np.clip(time - first - periods * interval, 0.0, interval)


def tested(rate: Floats, interval: Floats, first: Floats, time: Floats) -> Floats:
    """Compute the unavailability of a component that each periodic test makes as new at once."""
    return exponential(rate, np.where(time <= first, time, _since_test(interval, first, time)[1]))


def _matrix(*rows: tuple[Floats | float, ...]) -> Floats:
    """The transition matrices among the states working, failed unseen and under repair, one for each draw."""
    cells = np.stack(np.broadcast_arrays(*(cell for row in rows for cell in row)), axis=-1)
    return cells.reshape(*cells.shape[:-1], 3, 3)


def _after_repair(rate: Floats, repair_rate: Floats, bad_restart: Floats, time: Floats) -> tuple[Floats, ...]:
    """The probabilities of the three states for a component that was under repair `time` ago."""
    slower, gap = np.minimum(rate, repair_rate), np.abs(rate - repair_rate)
    working = (1 - bad_restart) * repair_rate * time * np.exp(-slower * time) * special.exprel(-gap * time)
    return working, np.maximum(exponential(repair_rate, time) - working, 0.0), np.exp(-repair_rate * time)


def _power(matrix: Floats, exponent: Floats) -> Floats:
    result = np.broadcast_to(np.eye(3), matrix.shape)
    exponent = np.nan_to_num(exponent).clip(0, 2.0**62)
    while exponent.any():
        result = np.where((exponent % 2 == 1)[..., None, None], result @ matrix, result)
        matrix, exponent = matrix @ matrix, exponent // 2
        matrix /= matrix.sum(axis=-1, keepdims=True)
    return result


def tested_in_full(
    rate: Floats,
    rate_in_test: Floats,
    repair_rate: Floats,
    interval: Floats,
    first: Floats,
    test_failure: Floats,
    duration: Floats,
    available_in_test: Floats,
    coverage: Floats,
    bad_restart: Floats,
    time: Floats,
) -> Floats:
    """Compute the unavailability of a periodically tested component, by a Markov model with a phase for each test.

    A test may itself fail the component, and at its end finds a failure with the probability `coverage`. The restart
    after a test or a repair fails with the probability `bad_restart`. A component under repair is not tested.
    """

    def running(span: Floats) -> Floats:
        lost = exponential(rate, span)
        return _matrix((1 - lost, lost, 0.0), (0.0, 1.0, 0.0), _after_repair(rate, repair_rate, bad_restart, span))

    def lost_in_test(span: Floats) -> Floats:
        return test_failure + (1 - test_failure) * exponential(rate_in_test, span)

    lost = lost_in_test(duration)
    test = _matrix(
        ((1 - lost) * (1 - bad_restart), (1 - lost) * bad_restart + lost * (1 - coverage), lost * coverage),
        (0.0, 1 - coverage, coverage),
        _after_repair(rate, repair_rate, bad_restart, duration),
    )
    periods, since = _since_test(interval, first, time)
    at_test = running(first) @ _power(test @ running(np.maximum(interval - duration, 0.0)), periods)
    after_test = (at_test @ test @ running(np.maximum(since - duration, 0.0)))[..., 0, 1:].sum(axis=-1)
    in_test = (
        at_test[..., 0, 0] * np.where(available_in_test != 0, lost_in_test(since), 1.0)
        + at_test[..., 0, 1]
        + at_test[..., 0, 2] * sum(_after_repair(rate, repair_rate, bad_restart, since)[1:])
    )
    return np.where(time <= first, exponential(rate, time), np.where(since <= duration, in_test, after_test))


def tested_and_repaired(rate: Floats, repair_rate: Floats, interval: Floats, first: Floats, time: Floats) -> Floats:
    """Compute the unavailability of a component whose periodic tests are perfect and take no time, but repairs do."""
    no, yes = np.zeros(()), np.ones(())
    return tested_in_full(rate, no, repair_rate, interval, first, no, no, yes, yes, no, time)
