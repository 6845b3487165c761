"""What is recognised in a file, for its user to check before anything is stored."""

from collections.abc import Sequence
from typing import IO

import numpy as np

from engine.base.arrays import Ints, Moment, to_datetime
from engine.base.model import Model, Notice
from engine.monitoring.units import converted, from_unit_row
from engine.turbines.assessment import assess_turbine
from engine.turbines.column_names import ROLES
from engine.turbines.signals import role_of
from engine.turbines.turbine_reliability import turbine_reliability
from engine.turbines.turbine_type import TurbineType
from service.fleet.columns import read_samples
from service.fleet.farm_uploads import rows_by_label
from service.fleet.turbine_types import spelt_as
from service.fleet.uploads import PushOptions, is_json
from service.status_logs.log_columns import LogOptions
from service.status_logs.log_reading import read_log
from service.tables.containers import unpacked
from service.tables.options import unreadable
from service.tables.reader import read_table

_JUDGED_ROWS = 20_000
_BEFORE_STORING = ("unit_suspect", "signal_ambiguous", "signal_missing", "turbulence_assumed", "not_ten_minute_data")


class TurbineRows(Model):
    label: str
    rows: int
    first: Moment
    last: Moment

    @classmethod
    def of(cls, label: str, times_us: Ints) -> "TurbineRows":
        first, last = (to_datetime(int(edge)) for edge in (times_us.min(), times_us.max()))
        return cls(label=label, rows=times_us.size, first=first, last=last)


class Preview(Model):
    """What was recognised in an export or a log."""

    turbines: list[TurbineRows]
    warnings: list[Notice]
    read_as: dict[str, str]
    """The value that was used for an option, by the option's name."""
    columns: Sequence[str] = ()
    """Those that hold numbers."""
    signals: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    ranges: dict[str, tuple[float, float]] = {}  # noqa: RUF012
    """The range of 98 % of each signal's values, in the unit that windrel works in."""
    components: Sequence[str] = ()


def of_export(body: IO[bytes], options: PushOptions, limit: int, design: TurbineType, known: Sequence[str]) -> Preview:
    """Reads an export whole, and tries the type on the first rows of its largest turbine."""
    wanted = sorted(design.named_columns)
    with unpacked(body, limit) as file:
        if is_json(file):
            raise unreadable("This is JSON. The page takes a table: CSV, Excel or Parquet, also zipped.")
        with read_table(file, options, limit, channels=wanted, turbines=known, naming=True) as table:
            if not (labelled := rows_by_label(table, options.turbine)):
                detail = "Nothing says which turbine this is. Give the name of the file's only turbine; or, among the "
                raise unreadable(f"{detail}other options, the column that names the turbines.", "turbine")
            samples = read_samples(table, wanted, [design])
            read_as = {"time_column": table.time.name} if table.time else {}
            read_as |= {"turbine_column": table.turbines.column} if table.turbines else {}
    largest = max(labelled.values(), key=len)
    times_us, first = (own[:_JUDGED_ROWS] for own in np.unique(samples.times_us[largest], return_index=True))
    columns = {name: values[largest[first]] for name, values in samples.channels.items()}
    design = spelt_as(design, list(columns))
    for name in columns.keys() & samples.units.keys():
        if conversions := design.unstated_conversions(name):
            columns[name] = from_unit_row(columns[name], conversions, name, samples.units[name])
    record, ranges = assess_turbine("", design, None, None, times_us, columns).record, {}
    for signal, name in record.found.signals.items():
        values = converted(columns[name], ROLES[role_of(signal)].conversions, name, design.units)
        ranges[signal] = tuple(np.nanpercentile(values, [1, 99]).tolist())
    return Preview(
        turbines=[TurbineRows.of(label, samples.times_us[rows]) for label, rows in labelled.items() if rows.size],
        warnings=[
            *samples.notices,
            *(own for own in turbine_reliability(record).warnings if own.code in _BEFORE_STORING),
        ],
        read_as=read_as,
        columns=list(columns),
        signals=record.found.signals,
        ranges=ranges,
        components=list(record.parts),
    )


def of_log(body: IO[bytes], options: LogOptions, limit: int, known: Sequence[str]) -> Preview:
    file = read_log(body, options, limit, known)
    starts_us = file.rows["start"].to_numpy()
    return Preview(
        turbines=[TurbineRows.of(label, starts_us[rows]) for label, rows in file.turbines.items() if rows.size],
        warnings=file.notices,
        read_as=file.assumed,
    )
