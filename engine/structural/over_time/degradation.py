"""The probability of first failing in each interval, where variables are drawn once or anew for each year."""

import numpy as np

from engine.base.arrays import Bools, Floats
from engine.base.sharding import stream
from engine.probability import ops
from engine.probability.blocks import BlockFunction
from engine.probability.draws import normals
from engine.structural.over_time.history import History
from engine.structural.over_time.moving_bands import MovingBands
from engine.structural.sampling.true_model import Measure
from engine.structural.time_variant_request import TimeVariantRequest

_HALVINGS = 6
_MOST_BLUR = 0.25
"""A segment this long, in standard deviations of g, raises pf by 6 % at a beta of 5."""


def _segment_ends(u: Floats) -> Floats:
    """Return the two ends of a short radial segment around each draw, side by side.

    Counting the failed share of a segment, rather than a point, lets many draws see the thin slice that fails in one
    step. Over this length the density changes so little that the bias stays under 1 %.
    """
    half = np.minimum(0.2 / np.maximum(np.square(u).sum(axis=0), 1e-9), 0.03)
    return np.hstack([u * (1 - half), u * (1 + half)])


def _failed_share(g: BlockFunction, ends: Floats, values: Floats, smooth: bool) -> Floats:
    """Return the share of each segment that is failed now, from g's `values` at its two `ends`."""
    inner, outer = values.reshape(2, -1)
    low, high = np.minimum(inner, outer), np.maximum(inner, outer)
    share = np.where(high <= 0, 1.0, np.maximum(-low, 0) / np.maximum(high - low, 1e-300))
    if smooth or not (cut := np.flatnonzero((low <= 0) & (high > 0))).size:
        return share
    # With min or max, a mode that does not fail can set g's value at one end. Only signs can be trusted then.
    outer_fails = (outer[cut] <= 0) * inner.size
    failed, safe = ends[:, cut + outer_fails], ends[:, cut + inner.size - outer_fails]
    found = np.full(cut.size, 0.5)
    for halving in range(2, 2 + _HALVINGS):
        found += np.where(g(failed + (safe - failed) * found) <= 0, 1.0, -1.0) * 0.5**halving
    share[cut] = found
    return share


def _intervals(cumulative: list[Floats]) -> Floats:
    """Return the rows of a timeline's measure: failed at the first mark, between each two, and not by the last."""
    return np.diff(cumulative, axis=0, prepend=0.0, append=1.0).clip(0)


def drawn_once(history: History) -> Measure:
    """Return the measure of first failing by each mark, for variables that keep their values."""
    smooth = all(element.state.tape.code[:, 0].max() < ops.FIRST_SWITCH for element in history.elements)
    marks = set(history.marks.tolist())

    def measure(u: Floats) -> Floats:
        ends, failed, cumulative = _segment_ends(u), np.zeros(u.shape[1]), []
        reached = np.full(ends.shape[1], False)
        for k, g in enumerate(history.functions):
            reached |= (values := np.fmin(g(ends), 1e300).clip(-1e300)) <= 0
            # A narrow band of failure that has passed over both ends has swept the whole segment.
            swept = reached.reshape(2, -1).all(axis=0)
            failed = np.maximum(np.maximum(failed, swept), _failed_share(g, ends, values, smooth))
            cumulative += [failed] * (k in marks)
        return _intervals(cumulative)

    return measure


def segments_miss(history: History, u: Floats) -> bool:
    """Tell whether failure lies in a band so narrow that the segments around these draws straddle it."""
    at_points, on_segments = (
        measure(u)[:-1].cumsum(axis=0) for measure in (drawn_once_at_points(history, None), drawn_once(history))
    )
    return bool((at_points * (on_segments < 0.25)).sum() > 0.01 * at_points.sum())


def segments_blur(history: History, u: Floats) -> bool:
    """Tell whether g changes notably along a segment, beside its spread over these draws given a measurement."""
    for k in np.linspace(0, history.times.size - 1, 5).astype(int)[1:].tolist():
        with np.errstate(all="ignore"):
            inner, outer = np.nan_to_num(history.functions[k](_segment_ends(u))).reshape(2, -1)
            if np.median(np.abs(outer - inner)) > _MOST_BLUR * np.ptp(np.quantile(inner + outer, [0.16, 0.84])) / 4:
                return True
    return False


def drawn_once_at_points(history: History, bands: MovingBands | None) -> Measure:
    """Return the same measure without segments, which would blur a narrow band or a precise measurement."""

    def measure(u: Floats) -> Floats:
        failed = np.array([g(u) <= 0 for g in history.functions]) | (bands.failed(u) if bands else False)
        return _intervals([*np.maximum.accumulate(failed, dtype=np.float64)[history.marks]])

    return measure


def drawn_yearly(request: TimeVariantRequest, history: History, yearly: Bools, bands: MovingBands | None) -> Measure:
    """Return the same measure where the inputs `yearly` are drawn anew for each year, and held through it.

    A first failure in one year is a failure under the sampled load, after survivals under plain draws for the years
    before. So one load, sampled in its tail, serves every year. Within a year the maximum comes at a uniform time.
    """
    marks, generator = set(history.marks.tolist()), stream(request.seed, 2)
    ages = history.times / request.year_length
    years = np.maximum(np.ceil(ages - 1e-9), 1)

    def measure(u: Floats) -> Floats:
        plain, calm, rows = u.copy(), u * ~yearly[:, None], []
        intact = np.full(u.shape[1], True)
        for year in np.unique(years).tolist():
            plain[yearly] = normals(generator, int(yearly.sum()), u.shape[1])
            survives, before = intact.copy(), np.zeros(u.shape[1])
            fails, fails_anyway = np.full(u.shape[1], False), np.full(u.shape[1], False)
            places = np.flatnonzero(years == year).tolist()
            swept = [bands.failed(own, places[0], places[-1]) for own in (u, plain, calm)] if bands else None
            for k in places:
                g, share = history.functions[k], min(ages[k] - year + 1, 1.0)
                fails |= g(u) <= 0
                survives &= ~(g(plain) <= 0)
                if swept:
                    fails |= swept[0][k - places[0]]
                    survives &= ~swept[1][k - places[0]]
                    fails_anyway |= swept[2][k - places[0]]
                if k in marks:
                    if share < 1 - 1e-9:
                        fails_anyway |= g(calm) <= 0
                    by_now = (intact & fails) * np.where(fails_anyway, 1.0, share)
                    rows.append(np.maximum(by_now - before, 0))
                    before = by_now
            # A horizon within a year also leaves intact the parts whose fatal load is still to come.
            intact, spared = survives, (intact & fails) - before
        return np.array([*rows, intact + spared])

    return measure


def failed_now(functions: list[BlockFunction]) -> Measure:
    """Return the measure of being failed at the time of each of the `functions`."""
    return lambda u: np.array([g(u) <= 0 for g in functions], dtype=np.float64)
