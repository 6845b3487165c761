"""How a monitored part came to its state: its load, its cycles and its damage over time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from engine.base.arrays import Column, Floats, Ints, Moment, Times
from engine.base.model import Model, Notice, Result
from engine.fatigue.rainflow_analysis import Histogram
from engine.fatigue.rainflow_counting import count_with_residue
from engine.monitoring.component import WearingPart
from engine.monitoring.damage_state import DamageState
from engine.monitoring.guards.screening import Rows, screen_history
from engine.monitoring.part_events import Finding

WINDOWS = 240
_BINS = 30


class Windows(Model):
    """The load and the damage over time, with a row for each of up to 240 equal spans that has samples."""

    time: Times
    """The time of the span's last sample."""
    lowest: Column
    """The lowest load in the span, in the trend's `unit`."""
    mean: Column
    """The mean of the span's load samples, in the trend's `unit`."""
    highest: Column
    """The highest load in the span, in the trend's `unit`."""
    measured_damage: Column
    """Miner's sum up to the span's end, with the open residue; dimensionless."""
    after_gap: list[bool]
    """Whether a gap precedes the span: longer than a whole span, and than three usual intervals."""


class Trend(Result):
    """The history of a monitored part's load, rainflow cycles, damage and events."""

    load: str
    """The name of the load: the channel, or the quantity that is computed from the channels."""
    unit: str | None
    """The unit of the load; null where it is the channel's own."""
    windows: Windows
    """The load and the damage over time."""
    histogram: Histogram
    """The rainflow cycles of the load's samples by range, in 30 bins. Cycles faster than the sampling are not in it."""
    events: dict[str, list[Moment]]
    """The times of the part's inspections and failure, by kind."""


def _cut(rows: Iterable[Rows], edges_us: Ints) -> Iterator[tuple[int, Ints, list[Floats]]]:
    for times_us, columns in rows:
        cuts = [0, *times_us.searchsorted(edges_us, "right").tolist(), times_us.size]
        for window, (low, high) in enumerate(pairwise(cuts)):
            if low < high:
                yield window, times_us[low:high], [column[low:high] for column in columns]


def trend(
    part: WearingPart, final: DamageState, rows: Iterable[Rows], findings: Sequence[Finding], notices: list[Notice]
) -> Trend:
    """Replay a part's history into its load and damage over time, and its histogram of cycles.

    `rows` are the history that led to the state `final`, which gives the span of the times and of the ranges.
    """
    first_us, last_us = (final.first_us or 0), (final.residue_us or (0,))[-1]
    edges_us = first_us + (np.arange(1, WINDOWS) * ((last_us - first_us) / WINDOWS)).astype(np.int64)
    bins = np.linspace(0, float(np.ptp(final.residue or (0.0,))) or 1.0, _BINS + 1)
    state, counts, begun, ended = DamageState(), np.zeros(_BINS), np.zeros(WINDOWS), np.zeros(WINDOWS, dtype=np.int64)
    lowest, highest, (total, samples, damage) = (
        np.full(WINDOWS, np.inf),
        np.full(WINDOWS, -np.inf),
        np.zeros((3, WINDOWS)),
    )
    for window, times_us, columns in _cut(screen_history(part.sensors, part.units or {}, final.screen, rows), edges_us):
        state, times_us, values, *_ = measured = part.measure(state, times_us, columns)
        if not values.size:
            continue
        cycles, residue = count_with_residue(np.concatenate([state.residue, values]))
        closed = slice(cycles.range.size - (residue.size - 1))
        counts += np.histogram(cycles.range[closed].clip(max=bins[-1]), bins, weights=cycles.count[closed])[0]
        state = part.loaded(measured)
        begun[window], ended[window] = begun[window] if samples[window] else times_us[0], times_us[-1]
        lowest[window], highest[window] = min(lowest[window], values.min()), max(highest[window], values.max())
        total[window], samples[window] = total[window] + values.sum(), samples[window] + values.size
        damage[window] = part.total(state).damage if state.samples > 1 else 0.0
    counts += 0.5 * np.histogram(np.abs(np.diff(state.residue)).clip(max=bins[-1]), bins)[0]
    used = samples > 0
    usual_us = final.intervals.monitored_s(part.max_gap_s) * 1e6 / max(final.samples - 1, 1)
    pauses_us = begun[used] - np.append(first_us, ended[used])[:-1]
    windows = Windows.model_construct(
        time=ended[used],
        lowest=lowest[used],
        mean=total[used] / samples[used],
        highest=highest[used],
        measured_damage=damage[used],
        after_gap=(pauses_us > max((last_us - first_us) / WINDOWS, 3 * usual_us)).tolist(),
    )
    histogram = Histogram(range_from=bins[:-1], range_to=bins[1:], count=counts)
    events: dict[str, list[Moment]] = {}
    for finding in findings:
        events.setdefault(finding.event.kind, []).append(finding.event.time)
    return Trend(
        load=part.load_name,
        unit=part.law.load_unit,
        windows=windows,
        histogram=histogram,
        events=events,
        warnings=notices,
    )
