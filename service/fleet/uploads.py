"""Turning a pushed body, JSON or a file, into each turbine's samples. All is read before the store is locked."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping
from functools import partial
from operator import attrgetter
from typing import IO, Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator
from sqlalchemy import Connection, select

from engine.base.arrays import END_US, Ints, Moment, Times, Values, to_microseconds
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Notice
from engine.base.time_axis import require_one_axis, require_rows
from engine.fatigue.load_series import Step
from service.auth import caller
from service.datasets.model import Dataset
from service.datasets.references import Prepared, prepare
from service.fleet import push_queue, turbine_registry
from service.fleet.columns import read_samples, require_time
from service.fleet.component_state import components_of, parse_definition
from service.fleet.ingest import COUNTS, PushCounts, PushResult, Samples
from service.fleet.intake import Outcome, Share, Terms
from service.fleet.turbine_types import types_of
from service.formats import name_matching
from service.formats.json_body import ModelT, opens_with
from service.formats.problems import Problem, too_large
from service.runtime import metrics
from service.settings import Settings
from service.storage.database import Database
from service.storage.schema import components, turbines
from service.tables.containers import unpacked
from service.tables.options import ReadOptions, unreadable
from service.tables.reader import Table, read_table

_FILE_OPTIONS = dict(ReadOptions())


class PushOptions(ReadOptions):
    """The query options of a push."""

    on_conflict: Literal["keep", "replace"] = "keep"
    """Whether to `keep` or `replace` a stored value when another is pushed for the same time."""


class FleetPushOptions(PushOptions):
    """The query options of a push for several turbines."""

    unknown_turbines: Literal["refuse", "skip"] = "refuse"
    """Whether to `refuse` a push that names a turbine that does not exist, or to `skip` those rows."""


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
        offsets = np.arange(next(iter(self.channels.values())).size, dtype=np.float64)
        offsets *= self.step_s * 1e6  # in place, as there may be twenty million
        times_us = np.rint(offsets, out=offsets).astype(np.int64)
        times_us += to_microseconds(self.start)
        return times_us


class FleetHistory(Model):
    """The samples of several turbines."""

    turbines: Annotated[dict[Annotated[str, Field(max_length=200)], History], Field(min_length=1, max_length=20_000)]
    """Each turbine's samples, by its name."""


class FleetPushResult(PushCounts):
    """The outcome of a push for several turbines. The counts are sums over them all."""

    turbines: dict[str, PushResult]
    """The outcome for each turbine, by its name."""


def is_json(file: IO[bytes]) -> bool:
    head = file.read(256)
    file.seek(0)
    return opens_with(head, b"{", b"[{", b"[]")


def _decoded(
    database: Database, file: IO[bytes], options: PushOptions, settings: Settings, model: type[ModelT]
) -> Prepared[ModelT]:
    for name, default in _FILE_OPTIONS.items():
        if getattr(options, name) != default:
            raise unreadable(f"The option '{name}' is for files; JSON has offsets in its times, and null.", name)
    if len(raw := file.read(settings.max_json_bytes + 1)) > settings.max_json_bytes:
        raise too_large("The JSON body", f"{settings.max_json_bytes} bytes")
    prepared = prepare(database, settings, model, raw)
    if any(notice.code == "several_turbines" for notice in prepared.notices):
        raise unreadable("The dataset holds several turbines; upload it with the option 'turbine'.", "turbine")
    return prepared


def _samples(history: History, body: Any, datasets: Mapping[str, Dataset], *place: str) -> Samples:
    timed_by = body["time"] if isinstance(body.get("time"), dict) else None
    if timed_by and (span := datasets[timed_by["dataset"]].time) and span.first is None:
        message = "This column holds elapsed time; upload the dataset with the option 'start'."
        raise AnalysisError(message, *place, "time")
    return Samples(history.times_us(), history.channels, list(history.channels))


class SeveralTurbines(NamedTuple):
    """A pushed body that has been read."""

    pieces: dict[str, tuple[Samples, Ints]]
    """Each turbine's rows among some samples, by its name."""
    notices: list[Notice]

    @classmethod
    def of_table(cls, samples: Samples, rows: Mapping[str, Ints]) -> Self:
        return cls({name: (samples, own) for name, own in rows.items()}, samples.notices)


def read_fleet_json(
    database: Database,
    settings: Settings,
    file: IO[bytes],
    options: PushOptions,
    by_name: Callable[[dict[str, Ints], list[Notice]], dict[str, Ints]],
) -> SeveralTurbines:
    """Reads a `FleetHistory`. `by_name` turns its labels into turbines' names as it does a file's, and may warn."""
    prepared = _decoded(database, file, options, settings, FleetHistory)
    histories, notices, pieces = prepared.request.turbines, prepared.notices, {}
    labels = list(histories)
    for name, places in by_name(dict(zip(labels, np.arange(len(labels))[:, None], strict=True)), notices).items():
        label, *others = (labels[place] for place in places.tolist())
        if others:
            raise AnalysisError(f"This and {label!r} are both the turbine {name!r}; keep one.", "turbines", others[0])
        samples = _samples(histories[label], prepared.body["turbines"][label], prepared.datasets, "turbines", label)
        pieces[name] = samples, np.arange(samples.times_us.size)
    return SeveralTurbines(pieces, notices)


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


def read_for_turbine(
    database: Database, settings: Settings, turbine: str, body: IO[bytes], options: PushOptions, *, minimal: bool
) -> Share:
    with unpacked(body, settings.max_file_bytes) as file:
        if is_json(file):
            prepared = _decoded(database, file, options, settings, History)
            samples, notices = _samples(prepared.request, prepared.body, prepared.datasets), prepared.notices
        else:
            wanted = _channels(database, turbine)
            with read_table(file, options, settings.max_file_bytes, channels=wanted, turbines=[turbine]) as table:
                notices = _one_turbine(table, turbine, options.turbine is not None)
                samples = read_samples(table, wanted, types_of(database, [turbine]))
    samples.notices.extend(notices)
    return Share(turbine, samples, np.arange(samples.times_us.size), Terms(options.on_conflict == "replace", minimal))


def _counts(outcome: Outcome) -> dict[str, int]:
    return {count: getattr(outcome, count) for count in COUNTS}


def _in_full(outcome: Outcome, notices: list[Notice]) -> PushResult:
    return PushResult(**_counts(outcome), components=dict(sorted(outcome.components.items())), warnings=notices)


def turbine_result(share: Share, outcome: Outcome) -> PushCounts:
    metrics.count_push(outcome)
    notices = share.samples.notices + outcome.warnings
    return PushCounts(**_counts(outcome), warnings=notices) if share.terms.minimal else _in_full(outcome, notices)


def push_to_turbine(
    database: Database, settings: Settings, turbine: str, body: IO[bytes], options: PushOptions
) -> PushCounts:
    share = read_for_turbine(database, settings, turbine, body, options, minimal=False)
    return turbine_result(share, *push_queue.store(database, [share]))


def _rows_by_turbine(
    labelled: Mapping[str, Ints], notices: list[Notice], known: list[str], skip: bool, limited: bool
) -> dict[str, Ints]:
    exact, unknown, spelt = set(known), [], defaultdict(list)
    for name in () if labelled.keys() <= exact else known:
        spelt[name_matching.fold(name)].append(name)
    rows: dict[str, Ints] = {}
    for name, own in labelled.items():
        if name not in exact:
            if (index := name_matching.find(name, alike := spelt[name_matching.fold(name)])) is None:
                unknown.append(name)
                continue
            name = alike[index]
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
        notices.append(Notice(code="unknown_turbine", message=f"{listed} Their rows were skipped."))
    return rows


def store_several(
    database: Database,
    pushed: SeveralTurbines,
    options: PushOptions,
    minimal: bool,
    locks: Iterable[int] = (),
    first: Callable[[Connection], None] = lambda _: None,
) -> PushCounts:
    """Stores each turbine's samples. `first` runs before, in the same transaction and with these further `locks`."""
    terms = Terms(options.on_conflict == "replace", minimal, several=True)
    shares = [Share(name, *pushed.pieces[name], terms) for name in sorted(pushed.pieces)]
    outcomes = dict(
        zip((share.turbine for share in shares), push_queue.store(database, shares, locks, first), strict=True)
    )
    notices = pushed.notices + [
        Notice(code=notice.code, message=f"Turbine {name!r}: {notice.message}")
        for name, outcome in outcomes.items()
        for notice in outcome.warnings
    ]
    totals = {count: sum(map(attrgetter(count), outcomes.values())) for count in COUNTS}
    metrics.count_push(counts := PushCounts(**totals, warnings=notices))
    if minimal:
        return counts
    results = {name: _in_full(outcome, outcome.warnings) for name, outcome in outcomes.items()}
    return FleetPushResult(**totals, turbines=results, warnings=notices)


def push_to_fleet(
    database: Database,
    settings: Settings,
    body: IO[bytes],
    options: FleetPushOptions,
    only: Container[str] | None,
    *,
    minimal: bool = False,
) -> PushCounts:
    """Stores the samples of several turbines. `only` are the turbines that the caller may push to, or learn of."""
    with database.read() as connection:
        names = connection.execute(select(turbines.c.name)).scalars().all()
    known = [name for name in names if only is None or name in only]
    by_name = partial(_rows_by_turbine, known=known, skip=options.unknown_turbines == "skip", limited=only is not None)
    with unpacked(body, settings.max_file_bytes) as file:
        if is_json(file):
            pushed = read_fleet_json(database, settings, file, options, by_name)
        else:
            wanted = _channels(database, None)
            with read_table(file, options, settings.max_file_bytes, channels=wanted, turbines=known) as table:
                require_time(table)
                if table.turbines is None:
                    raise unreadable("No column names the turbines. Name it with 'turbine_column'.", "turbine_column")
                rows = by_name(dict(zip(table.turbines.names, table.turbines.rows(), strict=True)), table.notices)
                pushed = SeveralTurbines.of_table(read_samples(table, wanted, types_of(database, rows)), rows)
    return store_several(database, pushed, options, minimal)
