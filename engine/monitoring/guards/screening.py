"""A component's rows, converted to its units and with spikes and frozen readings taken out.

Whether a reading is sound may show only later, so the latest rows are held until that is decided.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints, to_datetime
from engine.base.model import Model, Notice
from engine.monitoring.coverage import stays_between
from engine.monitoring.guards.frozen_signals import FrozenFilter, Spell
from engine.monitoring.guards.spikes import NEVER, SpikeFilter
from engine.monitoring.guards.unit_checks import UnitTally, during, has_fahrenheit_steps
from engine.monitoring.quantities import ANY_VALUE, Sensor
from engine.monitoring.units import Unit, converted

MAX_HELD = 1100
"""The most rows that a finding reaches back, which keeps the state small: a week of ten-minute data."""

OUT_OF_RANGE = -1e300
"""The marker of a value outside the user's plausible range, which the component counts."""

Rows = tuple[Ints, Sequence[Floats]]
"""Times in microseconds since 1970, and a column for each channel with NaN for a missing value."""
Units = Mapping[str, Unit]


def _within(values: Floats, bounds: tuple[float, float]) -> Floats:
    return values if bounds == ANY_VALUE else np.where((values >= bounds[0]) & (values <= bounds[1]), values, np.nan)


def _known(times_us: Ints, values: Floats) -> tuple[Ints, Floats]:
    known = ~np.isnan(values)
    return times_us[known], values[known]


def _blank(sensor: Sensor, times_us: Ints, column: Floats, spikes_us: Ints) -> None:
    rows = np.flatnonzero(np.isin(times_us, spikes_us))
    column[rows[(column[rows] >= sensor.plausible[0]) & (column[rows] <= sensor.plausible[1])]] = np.nan


def _without_presumed_spikes(sensors: Sequence[Sensor], watches: Sequence["Watch"], rows: Rows) -> Rows:
    for sensor, watch, column in zip(sensors, watches, rows[1], strict=True):
        if presumed := watch.spikes.presumed:
            _blank(sensor, rows[0], column, np.array([time_us for time_us, _ in presumed]))
    return rows


def _moment(time_us: int) -> str:
    return f"{to_datetime(time_us):%F %R}"


class Watch(Model):
    """The guards of one channel."""

    spikes: SpikeFilter = SpikeFilter()
    frozen: FrozenFilter = FrozenFilter()
    units: UnitTally = UnitTally()
    last: tuple[int, float, int] | None = None
    """The last reading's time and value, and the interval before it."""

    def _tallied(self, sensor: Sensor, times_us: Ints, values: Floats) -> dict[str, object]:
        if not (values.size and (check := sensor.quantity.unit_check)):
            return {}
        last_us, last, interval_us = self.last or (times_us[0], np.nan, 0)
        lengths = times_us - np.append(last_us, times_us[:-1])
        shares, (low, high) = values / sensor.quantity.rating, check.repeats_within
        new = (values != np.append(last, values[:-1])) | ((shares > low) & (shares <= high))
        stays = stays_between(lengths, interval_us)[new]
        return {
            "units": self.units.plus(check, times_us[new], shares[new], stays),
            "last": (int(times_us[-1]), float(values[-1]), int(lengths[-1])),
        }

    def plus(self, sensor: Sensor, units: Units, times_us: Ints, column: Floats, raw: Floats) -> "Watch":
        """The guards after `raw`, the end of `column` as it was stored. Void readings are blanked in `column`."""
        new_us, quantity = times_us[times_us.size - raw.size :], sensor.quantity
        column[column.size - raw.size :] = values = converted(raw, quantity.conversions, sensor.channel, units)
        changes = self._tallied(sensor, *_known(new_us, values))
        if sensor.ignored_outside != ANY_VALUE:
            values = np.where(np.isnan(_within(raw, sensor.ignored_outside)), np.nan, values)
            column[column.size - raw.size :][np.isnan(values) & ~np.isnan(raw)] = OUT_OF_RANGE
        if (readings := _known(new_us, values))[0].size:
            changes["spikes"], doubted_us, cleared_us = self.spikes.plus(quantity.spikes, *readings)
            if doubted_us.size:  # one that proved sound too late has gone as a presumed spike
                late = times_us.searchsorted(cleared_us) - times_us.searchsorted(doubted_us) > MAX_HELD
                _blank(sensor, times_us, column, doubted_us[late | (cleared_us == NEVER)])
        if (readings := _known(new_us, _within(values, sensor.plausible)))[0].size:
            changes["frozen"], frozen_us, from_us = self.frozen.plus(quantity.frozen, *readings)
            if frozen_us.size:
                column[rows := times_us.searchsorted(frozen_us)] = np.nan
                for row, start_us in zip(rows[from_us < frozen_us], from_us[from_us < frozen_us], strict=True):
                    column[max(times_us.searchsorted(start_us), row - MAX_HELD) : row] = np.nan
        return self.model_copy(update=changes)

    def undecided_from_us(self, sensor: Sensor) -> int | None:
        times = [self.frozen.undecided_from_us(sensor.quantity.frozen), *(time for time, _ in self.spikes.waiting)]
        return min((time for time in times if time is not None), default=None)

    def _misfits(self, sensor: Sensor, units: Units) -> dict[str, tuple[int, int] | None]:
        """What the values look like if they do not fit their unit, and when."""
        found = self.units.findings(check) if (check := sensor.quantity.unit_check) else {}
        _, finest, _ = steps = self.frozen.steps
        if not found and sensor.quantity.unit == "°C" and sensor.channel not in units and has_fahrenheit_steps(*steps):
            return {f"move in steps of {finest:.2g}, as if converted to Fahrenheit": None}
        return found

    def notices(self, sensor: Sensor, units: Units) -> Iterator[Notice]:
        name, quantity, frozen = repr(sensor.channel), sensor.quantity, self.frozen

        def shown(value: float) -> str:
            return f"{value:.6g} {quantity.unit}".strip()

        def spell(spell: Spell) -> str:
            return f"at {shown(spell.value)} from {_moment(spell.start_us)} to {_moment(spell.end_us)}"

        if (stated := units.get(sensor.channel)) and stated not in quantity.conversions:
            known = ", ".join(quantity.conversions) or "none: its life model is in the column's own unit"
            message = f"'{stated}' is no unit of {name}, and was not used. Its units are {known}."
            yield Notice(code="unit_suspect", message=message)
        for cause, span in self._misfits(sensor, units).items():
            message = (
                f"The values of {name}{during(span)} {cause}. They were taken as {quantity.unit}, so the result may "
                "be far off. State the column's unit in 'units', or correct the data."
            )
            yield Notice(code="unit_suspect", message=message)
        if shift := self.spikes.level_shift:
            message = (
                f"{name} jumps from {shown(shift[1])} to {shown(shift[2])} at {_moment(shift[0])} and stays there, "
                "as if its unit had changed or its sensor had broken. The values count, so the result may be far off."
            )
            yield Notice(code="unit_suspect", message=message)
        if frozen.never_changed and frozen.first_reading:
            message = f"{name} has never been other than {shown(frozen.first_reading[1])}, which was taken as true."
            yield Notice(code="frozen_signal", message=f"{message} Check the sensor.")
        if frozen.first and frozen.latest:
            more = f", and {frozen.spells - 1} more times, last {spell(frozen.latest)}" if frozen.spells > 1 else ""
            message = (
                f"{name} was stuck {spell(frozen.first)}{more}. "
                f"These {frozen.frozen_us / 86_400e6:.3g} days count as unmonitored. Check the sensor."
            )
            yield Notice(code="frozen_signal", message=message)
        if count := self.spikes.count + len(self.spikes.presumed):
            named = (*self.spikes.first, *self.spikes.presumed)[:3]
            listed = ", ".join(f"{shown(value)} at {_moment(time_us)}" for time_us, value in named)
            more = f", and {count - len(named)} more" if count > len(named) else ""
            yield Notice(code="spikes", message=f"Impossible jumps in {name} were left out: {listed}{more}.")


class Screened(NamedTuple):
    """The outcome of screening more rows."""

    screen: "Screen"
    decided: Rows
    restarted: bool
    """Whether all earlier rows have turned out void, because a signal was frozen from its first reading on."""


class Screen(Model):
    """The guards of all of a component's channels, and the rows that they have not decided on."""

    watches: tuple[Watch, ...] = ()
    held_us: tuple[int, ...] = ()
    held: tuple[tuple[float | None, ...], ...] = ()

    def _held_rows(self) -> tuple[Ints, list[Floats]]:
        return np.array(self.held_us, dtype=np.int64), [np.array(column, dtype=np.float64) for column in self.held]

    @property
    def alive_us(self) -> int | None:
        """The time before which no row counts, as a signal was frozen from its first reading until then."""
        return max((w.frozen.alive_us for w in self.watches if w.frozen.alive_us is not None), default=None)

    @property
    def frozen_span_us(self) -> list[int]:
        """The first and the last time at which each signal was frozen. The part was in service then."""
        spells = [(w.frozen.first, w.frozen.latest) for w in self.watches]
        return [time for first, latest in spells if first and latest for time in (first.start_us, latest.end_us)]

    def plus(self, sensors: Sequence[Sensor], units: Units, times_us: Ints, columns: Sequence[Floats]) -> Screened:
        held_us, held = self._held_rows()
        times_us = np.concatenate([held_us, times_us])
        joined = [np.concatenate(pair) for pair in zip(held or [np.empty(0)] * len(columns), columns, strict=True)]
        watches = [
            watch.plus(sensor, units, times_us, column, raw)
            for watch, sensor, column, raw in zip(
                self.watches or [Watch()] * len(sensors), sensors, joined, columns, strict=True
            )
        ]
        alive_us = Screen(watches=tuple(watches)).alive_us
        first = 0 if alive_us is None else int(times_us.searchsorted(alive_us))
        undecided = [time for time in map(Watch.undecided_from_us, watches, sensors) if time is not None]
        cut = int(times_us.searchsorted(min(undecided))) if undecided else times_us.size
        cut = max(cut, first, times_us.size - MAX_HELD)
        screen = Screen(
            watches=tuple(watches),
            held_us=times_us[cut:].tolist(),
            held=tuple(
                tuple(None if value != value else value for value in column[cut:].tolist()) for column in joined
            ),
        )
        decided = _without_presumed_spikes(sensors, watches, (times_us[first:cut], [own[first:cut] for own in joined]))
        return Screened(screen, decided, alive_us != self.alive_us)

    def provisional(self, sensors: Sequence[Sensor]) -> Rows:
        """The held rows as they count for now."""
        return _without_presumed_spikes(sensors, self.watches, self._held_rows())

    def notices(self, sensors: Sequence[Sensor], units: Units) -> list[Notice]:
        return [n for watch, sensor in zip(self.watches, sensors, strict=False) for n in watch.notices(sensor, units)]


def screen_history(sensors: Sequence[Sensor], units: Units, final: Screen, history: Iterable[Rows]) -> Iterator[Rows]:
    """The rows that count, of the whole history that led to the screen `final`."""
    screen, alive_us = Screen(), final.alive_us
    for rows in history:
        screen, (times_us, columns), _ = screen.plus(sensors, units, *rows)
        first = 0 if alive_us is None else int(times_us.searchsorted(alive_us))
        yield times_us[first:], [column[first:] for column in columns]
    if screen.held_us:
        yield screen.provisional(sensors)
