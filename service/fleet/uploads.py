"""Turning a pushed body, JSON or a file, into each turbine's samples. All is read before the store is locked."""

from collections.abc import Container, Iterable
from typing import IO, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from sqlalchemy import Connection, select

from engine.base.arrays import END_US, Ints, Moment, Times, Values, to_microseconds
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Notice
from engine.base.time_axis import require_one_axis, require_rows
from engine.fatigue.load_series import Step
from service.auth import caller
from service.datasets.references import prepare
from service.fleet import ingest, turbine_registry
from service.fleet.columns import read_samples, require_time, split_by_turbine
from service.fleet.component_state import components_of, parse_definition
from service.fleet.ingest import PushCounts, PushResult, Samples
from service.fleet.turbine_types import types_of
from service.formats import name_matching
from service.formats.json_body import opens_with
from service.formats.problems import Problem, too_large
from service.runtime import metrics
from service.settings import Settings
from service.storage.database import Database, turbine_lock
from service.storage.schema import components, turbines
from service.tables.containers import unpacked
from service.tables.options import ReadOptions, unreadable
from service.tables.reader import Table, read_table


class PushOptions(ReadOptions):
    """The query options of a push."""

    on_conflict: Literal["keep", "replace"] = "keep"
    """Whether to `keep` or `replace` a stored value when another is pushed for the same time."""


class FleetPushOptions(PushOptions):
    """The query options of a push for several turbines."""

    unknown_turbines: Literal["refuse", "skip"] = "refuse"
    """Whether to `refuse` a file that names a turbine that does not exist, or to `skip` those rows."""


class History(Model):
    """Samples with a `time` each, or with `start` and `step_s`."""

    channels: Annotated[dict[str, Values], Field(min_length=1, max_length=2000)]
    """The values of each channel, by its name, in the channel's own unit. Null is a missing value."""
    time: Times | None = None
    """The time of each row, in ISO 8601; UTC unless it has an offset. Give this, or `start` and `step_s`."""
    start: Moment | None = None
    """The time of the first row, for evenly spaced rows; UTC unless it has an offset."""
    step_s: Step | None = None
    """The interval between evenly spaced rows, in seconds."""

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        require_one_axis(self.time, self.start, self.step_s)
        rows = next(iter(self.channels.values())).size if self.time is None else self.time.size
        for name, values in self.channels.items():
            require_rows(values, rows, "channels", name)
        if self.start and self.step_s and to_microseconds(self.start) + (rows - 1) * self.step_s * 1e6 >= END_US:
            raise AnalysisError("The series would run past the year 2199.", "step_s")
        return self

    def times_us(self) -> Ints:
        if self.start is None or self.step_s is None:
            return np.asarray(self.time)
        offsets = np.arange(next(iter(self.channels.values())).size) * (self.step_s * 1e6)
        return to_microseconds(self.start) + np.asarray(np.rint(offsets), dtype=np.int64)


class FleetPushResult(PushCounts):
    """The outcome of a push for several turbines. The counts are sums over them all."""

    turbines: dict[str, PushResult]
    """The outcome for each turbine, by its name."""


def is_json(file: IO[bytes]) -> bool:
    head = file.read(256)
    file.seek(0)
    return opens_with(head, b"{", b"[{", b"[]")


def _from_json(database: Database, file: IO[bytes], options: PushOptions, settings: Settings) -> Samples:
    for name, default in ReadOptions():
        if getattr(options, name) != default:
            raise unreadable(f"The option '{name}' is for files; JSON has offsets in its times, and null.", name)
    if len(raw := file.read(settings.max_json_bytes + 1)) > settings.max_json_bytes:
        raise too_large("The JSON body", f"{settings.max_json_bytes} bytes")
    prepared = prepare(database, settings, History, raw)
    timed_by = prepared.body["time"] if isinstance(prepared.body.get("time"), dict) else None
    if timed_by and (span := prepared.datasets[timed_by["dataset"]].time) and span.first is None:
        raise AnalysisError("This column holds elapsed time; upload the dataset with the option 'start'.", "time")
    if any(notice.code == "several_turbines" for notice in prepared.notices):
        raise unreadable("The dataset holds several turbines; upload it with the option 'turbine'.", "turbine")
    history = prepared.request
    return Samples(history.times_us(), history.channels, list(history.channels), prepared.notices)


def _channels(database: Database, turbine: str | None) -> list[str]:
    with database.read() as connection:
        if turbine is not None:
            parts = components_of(connection, turbine_registry.turbine_id(connection, turbine))
            return [channel for part in parts for channel in part.definition.named_columns]
        definitions = select(components.c.definition).distinct().join(turbines).where(caller.visible_turbines())
        texts = connection.execute(definitions).scalars()
        return sorted({channel for text in texts for channel in parse_definition(text).named_columns})


def _one_turbine(table: Table, turbine: str, chosen: bool) -> list[Notice]:
    if table.turbines is None:
        return []
    found = table.turbines.names
    if len(found) > 1:
        raise Problem(
            422,
            "several_turbines",
            f"Column {table.turbines.column!r} names {len(found)} turbines ({', '.join(found[:5])}). Push the file to "
            "POST /v1/history, or pick one with 'turbine'. If these are not turbines, give turbine_column=none.",
            parameter="turbine",
        )
    if chosen or name_matching.fold(found[0]) == name_matching.fold(turbine):
        return []
    message = f"The file names turbine {found[0]!r:.100}, but was stored for {turbine!r}."
    return [Notice(code="other_turbine", message=message)]


def push_to_turbine(
    database: Database, settings: Settings, turbine: str, body: IO[bytes], options: PushOptions
) -> PushResult:
    with unpacked(body, settings.max_file_bytes) as file:
        if is_json(file):
            samples = _from_json(database, file, options, settings)
        else:
            wanted = _channels(database, turbine)
            with read_table(file, options, settings.max_file_bytes, channels=wanted, turbines=[turbine]) as table:
                notices = _one_turbine(table, turbine, options.turbine is not None)
                samples = read_samples(table, wanted, types_of(database, [turbine]))
                samples.notices.extend(notices)
    with database.write(turbine_lock(turbine)) as connection:
        result = ingest.push(connection, turbine, samples, replace=options.on_conflict == "replace")
    metrics.count_push(result)
    return result


def _rows_by_turbine(table: Table, known: list[str], skip: bool, limited: bool) -> dict[str, Ints]:
    if table.turbines is None:
        raise unreadable("No column names the turbines. Name it with 'turbine_column'.", "turbine_column")
    exact, unknown = set(known), []
    rows: dict[str, Ints] = {}
    for name, own in zip(table.turbines.names, table.turbines.rows(), strict=True):
        if name not in exact:
            if (index := name_matching.find(name, known)) is None:
                unknown.append(name)
                continue
            name = known[index]
        rows[name] = np.concatenate([rows[name], own]) if name in rows else own
    if unknown:
        lacking = "This key may not push to" if limited else "The fleet has no"
        listed = f"{lacking} turbine {', '.join(f'{name!r:.60}' for name in unknown[:10])}."
        if limited and not (skip and rows):
            raise Problem(403, "forbidden", listed, parameter="unknown_turbines")
        if not skip or not rows:
            advice = (
                f"{suggestion(unknown[0], known) if known else ''} Push the file to POST /v1/farms/{{farm}}/history, "
            )
            advice += f"which creates them{', or give unknown_turbines=skip' if rows else ''}."
            raise Problem(422, "unknown_turbine", f"{listed} {advice.strip()}", parameter="unknown_turbines")
        table.notices.append(Notice(code="unknown_turbine", message=f"{listed} Their rows were skipped."))
    return rows


def store_pieces(
    connection: Connection, pieces: Iterable[tuple[str, Samples]], notices: list[Notice], options: PushOptions
) -> FleetPushResult:
    """Stores each turbine's samples. The caller holds the locks of them all."""
    results, notices = {}, list(notices)
    for name, piece in pieces:
        try:
            results[name] = ingest.push(connection, name, piece, replace=options.on_conflict == "replace")
        except Problem as problem:
            raise Problem(problem.document.status, problem.document.code, f"Turbine {name!r}: {problem}") from None
        notices += [Notice(code=n.code, message=f"Turbine {name!r}: {n.message}") for n in results[name].warnings]
    totals = {
        count: sum(getattr(result, count) for result in results.values())
        for count in ("accepted", "duplicates", "conflicts", "missing")
    }
    return FleetPushResult(**totals, turbines=results, warnings=notices)


def push_to_fleet(
    database: Database, settings: Settings, body: IO[bytes], options: FleetPushOptions, only: Container[str] | None
) -> FleetPushResult:
    """Stores an export of several turbines. `only` are the turbines that the caller may push to, or learn of."""
    wanted = _channels(database, None)
    with database.read() as connection:
        known = [name for name in connection.execute(select(turbines.c.name)).scalars() if only is None or name in only]
    with unpacked(body, settings.max_file_bytes) as file:
        if is_json(file):
            raise unreadable("This route takes a file with a turbine column; JSON goes to each turbine's own history.")
        with read_table(file, options, settings.max_file_bytes, channels=wanted, turbines=known) as table:
            require_time(table)
            rows = _rows_by_turbine(table, known, options.unknown_turbines == "skip", only is not None)
            samples = read_samples(table, wanted, types_of(database, rows))
    with database.write(*map(turbine_lock, rows)) as connection:
        result = store_pieces(connection, split_by_turbine(samples, rows), samples.notices, options)
    metrics.count_push(result)
    return result
