"""Which column serves as which signal: as the type says, or else by the columns' names and values."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Notice
from engine.monitoring.component import Channel
from engine.monitoring.units import Unit, converted
from engine.turbines.column_names import ROLES, Reading, read_name

JUDGED_SAMPLES = 4096
"""The number of a column's earliest values that it is judged by, so that the order of pushes cannot matter."""
_MOST_SENSORS = 12


def role_of(signal: str) -> str:
    """The role of a signal. A part's further sensors are numbered: `gearbox_bearing_2_c` is a `gearbox_bearing_c`."""
    plain = re.sub(r"_([2-9]|1[0-2])_c$", "_c", signal)
    return plain if plain in ROLES and ROLES[plain].subassembly else signal


def _checked(signals: dict[str, str | None]) -> dict[str, str | None]:
    used: dict[str, str] = {}
    for signal, column in signals.items():
        if role_of(signal) not in ROLES:
            raise AnalysisError(f"There is no such signal. {suggestion(signal, ROLES)}", signal)
        if column is not None and used.setdefault(column, signal) != signal:
            raise AnalysisError(f"This column serves as '{used[column]}' already.", signal)
    return signals


StatedSignals = Annotated[dict[str, Channel | None], Field(max_length=100), AfterValidator(_checked)]


class Recognition(Model):
    """The column of each signal, and the warnings about them."""

    signals: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    notices: tuple[Notice, ...] = ()

    def columns(self, role: str) -> tuple[str, ...]:
        return tuple(column for signal, column in self.signals.items() if role_of(signal) == role)

    @property
    def part_temperatures(self) -> dict[str, str]:
        """The subassembly of each column that holds a part's temperature."""
        found = {column: ROLES[role_of(signal)].subassembly for signal, column in self.signals.items()}
        return {column: subassembly for column, subassembly in found.items() if subassembly}


class _Candidate(NamedTuple):
    """A column that could serve as a signal. The best sorts first."""

    dead: bool
    rank: int
    unusual: bool
    column: str
    sensor: str
    too_high: bool
    """Most of its values lie above the usual ones."""


def _judged(
    column: str, reading: Reading, values: Floats, units: Mapping[str, Unit], rated_kw: float
) -> _Candidate | None:
    """A column as a candidate for the signal that its name states; None if its values cannot be that signal's.

    A placeholder weighs little, as each value counts once.
    """
    role = ROLES[reading.role]
    scale = rated_kw if reading.role == "power_kw" else 1.0
    distinct = converted(np.unique(values[:JUDGED_SAMPLES]), role.conversions, column, units) / scale
    usual, conceivable = (
        np.mean((distinct >= low) & (distinct <= high)) for low, high in (role.usual, role.conceivable)
    )
    if distinct.size >= 10 and conceivable < 0.5:
        return None
    dead, too_high = distinct.size == 1 and values.size >= 144, np.mean(distinct > role.usual[1]) > 0.5
    return _Candidate(
        dead, reading.rank, bool(usual < 0.8), column, reading.sensor, distinct.size >= 10 and bool(too_high)
    )


def _too_hot(role: str, sensors: Iterable[_Candidate]) -> Iterator[Notice]:
    """The warning for temperatures that only the sisters' comparison reads, and so no component's guards."""
    if role != "generator_winding_c" and (columns := [own.column for own in sensors if own.too_high]):
        message = (
            f"The values of {_listed(columns)} are mostly above {ROLES[role].usual[1]:g} °C, as if in Fahrenheit or "
            "kelvin, so a comparison with sister turbines may be far off. State the column's unit in 'units'."
        )
        yield Notice(code="unit_suspect", message=message)


def _listed(columns: Iterable[str]) -> str:
    return " and ".join(map(repr, columns))


def recognise_signals(
    columns: Iterable[str],
    earliest: Callable[[str], Floats],
    stated: Mapping[str, str | None],
    units: Mapping[str, Unit],
    rated_kw: float,
) -> Recognition:
    """Choose the column of each signal: as `stated`, or else by the names and values of the `columns`.

    `columns` are those that hold values. `earliest` gives a column's first values, none of them missing.
    """
    present, signals, notices = sorted(columns), {}, []
    for signal, column in stated.items():
        if column in present:
            signals[signal] = column
        elif column is not None and present:
            message = (
                f"The column {column!r}, which is to serve as {signal}, has no data. {suggestion(column, present)}"
            )
            notices.append(Notice(code="signal_missing", message=message))
    candidates: dict[str, list[_Candidate]] = {role: [] for role in ROLES if role not in map(role_of, stated)}
    for column in present:
        if (reading := read_name(column)) and reading.role in candidates and column not in stated.values():
            if judged := _judged(column, reading, earliest(column), units, rated_kw):
                candidates[reading.role].append(judged)
            else:
                message = f"{column!r} is named like {reading.role}, but its values do not fit, so it is not used."
                notices.append(Notice(code="unit_suspect", message=f"{message} If it is that, name it in 'signals'."))
    for role, found in candidates.items():
        if ROLES[role].subassembly:
            for number, sensor in enumerate(found[:_MOST_SENSORS], 1):
                signals[role if number == 1 else f"{role[:-2]}_{number}_c"] = sensor.column
            notices += _too_hot(role, found[:_MOST_SENSORS])
            continue
        if role == "wind_speed_std_m_s" and (wind := read_name(signals.get("wind_speed_m_s", ""))):
            found = [own for own in found if own.sensor == wind.sensor and not own.dead] or found
        best = [own.column for own in found if own[:3] == min(found)[:3]]
        if len(best) == 1:
            signals[role] = best[0]
        elif best:
            message = f"{_listed(best[:6])} could each be {role}, so none is used. Name one in 'signals'."
            notices.append(Notice(code="signal_ambiguous", message=message))
    order = list(ROLES)
    return Recognition(
        signals=dict(sorted(signals.items(), key=lambda item: order.index(role_of(item[0])))), notices=tuple(notices)
    )
