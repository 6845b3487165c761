"""Taking in the samples of many turbines at once, with every state that is derived from them, in one transaction."""

import math
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from engine.base.arrays import Ints
from engine.base.errors import AnalysisError
from engine.base.model import Notice
from engine.monitoring.packed_state import is_doubted
from engine.monitoring.remaining_life import ABOUT_THE_DATA, Condition
from service.analyses import compiling
from service.fleet import equipment, ingest, tails, turbine_registry
from service.fleet.component_state import Change, Monitored, components_by_id, components_of, outline_of
from service.fleet.equipment import Turbine
from service.fleet.ingest import Samples
from service.fleet.joint_update import MOST_ROWS, JointUpdate, Part
from service.fleet.tails import TAIL_ROWS, Tail
from service.formats.problems import Problem
from service.runtime.clock import now_us
from service.storage.plain_sql import AMONG, run_for_keys

TURN_S = 0.5
"""How long a push keeps other writers waiting before it lets them in, give or take a step."""
_STEP_TURBINES, _STEP_S = 250, 0.2
_S_A_TYPED_TURBINE, _S_A_COMPONENT, _S_A_CELL = 0.01, 0.0015, 3e-7  # rough, and only to cut the steps
_TURBINES = (
    "SELECT name, id, type_id, stale, channels, last_us, room, data "
    f"FROM turbines LEFT JOIN tails ON turbine_id = id WHERE name {AMONG}"
)
_PARTS = (
    "SELECT turbine_id, id, name, definition, channels, since_us, packed "
    f"FROM components JOIN standings ON component_id = id WHERE turbine_id {AMONG} ORDER BY turbine_id, name"
)
_PUSHED = f"UPDATE turbines SET pushed_us = ? WHERE id {AMONG}"


class Terms(NamedTuple):
    """How a push is to be stored and answered."""

    replace: bool
    minimal: bool
    """Whether the answer does without the components' conditions."""
    several: bool = False
    """Whether it may hold several turbines, so that a refusal must name the one at fault."""
    newest_turbine: int | None = None
    """Set once a queued push is accepted, and can no longer be refused. A turbine with a higher id is not its own."""


class Share(NamedTuple):
    """One turbine's rows of a push."""

    turbine: str
    samples: Samples
    rows: Ints
    terms: Terms
    final: bool = True
    """False if more of the turbine's rows follow. Its states and their warnings are then left to those."""

    @property
    def cells(self) -> int:
        return self.rows.size * (1 + len(self.samples.channels))

    @property
    def is_whole_series(self) -> bool:
        """Whether it is all of its samples, at rising times. Unlike sorting, finding that out copies nothing."""
        rows, times_us = self.rows, self.samples.times_us
        return rows.size == times_us.size and bool(
            (rows[1:] > rows[:-1]).all() and (times_us[1:] > times_us[:-1]).all()
        )


@dataclass(slots=True)
class Outcome:
    """What became of a share, in the fields of a `PushResult`."""

    accepted: int = 0
    duplicates: int = 0
    conflicts: int = 0
    missing: int = 0
    warnings: list[Notice] = field(default_factory=list)
    components: dict[str, Condition] = field(default_factory=dict)


@dataclass(slots=True)
class _Work:
    """A share on its way into the store."""

    share: Share
    id: int
    tail: Tail | None
    owner: Turbine | None
    """Loaded only for a turbine that has a type or is stale."""
    parts: list[Part] = field(default_factory=list)
    outcome: Outcome = field(default_factory=Outcome)
    changes: dict[str, Change] = field(default_factory=dict)
    conflicts: Sequence[Notice] = ()
    replayed: Collection[str] = ()

    @property
    def seconds(self) -> float:
        alone = sum([part.packed is None for part in self.parts])
        return _S_A_TYPED_TURBINE * bool(self.owner) + _S_A_COMPONENT * alone + _S_A_CELL * self.share.cells


def _load_parts(connection: Connection, works: Sequence[_Work]) -> None:
    parts: dict[int, list[Part]] = {work.id: [] for work in works}
    found = run_for_keys(connection, _PARTS, keys=list(parts)) if works else ()
    for turbine, id, name, definition, channels, since_us, packed in found:
        parts[turbine].append(Part(id, name, outline_of(definition, channels), since_us, packed))
    for work in works:
        work.parts = parts[work.id]


def _load(connection: Connection, shares: Sequence[Share]) -> list[_Work | None]:
    """Loads each share's turbine; None for one that was deleted after its queued push was accepted."""
    rows = {row[0]: row for row in run_for_keys(connection, _TURBINES, keys=[own.turbine for own in shares])}
    owners = turbine_registry.turbines_by_id(connection, [row[1] for row in rows.values() if row[2] or row[3]])
    works: list[_Work | None] = []
    for share in shares:
        row, newest = rows.get(share.turbine), share.terms.newest_turbine
        if row is None and newest is None:
            with _naming(share):
                raise turbine_registry.unknown_turbine(share.turbine)
        if row is None or (newest is not None and row[1] > newest):
            works.append(None)
        else:
            works.append(_Work(share, row[1], row[4] and Tail(row[1], *row[4:]), owners.get(row[1])))
    _load_parts(connection, list(filter(None, works)))
    return works


@contextmanager
def _naming(share: Share) -> Iterator[None]:
    try:
        yield
    except Problem as problem:
        if not share.terms.several:
            raise
        raise Problem(problem.document.status, problem.document.code, f"Turbine {share.turbine!r}: {problem}") from None


def _columns(work: _Work) -> dict[str, str]:
    """Finds the column of each channel that is to be stored, or refuses the share."""
    samples = work.share.samples
    wanted = {channel: channel for part in work.parts for channel in part.outline.channels}
    typed = work.owner and work.owner.type
    if wanted and not typed and wanted.keys() <= samples.channels.keys():
        return wanted
    with _naming(work.share):
        if work.owner and typed:
            return ingest.every_column(work.owner, list(wanted), samples)
        return ingest.match_channels(list(wanted), samples, work.outcome.warnings)


def _append(connection: Connection, work: _Work, tail: Tail, columns: Mapping[str, str]) -> bool:
    """Adds a few rows to the tail, if they are in order, later than all others, and of channels that are stored.

    It works on lists, as a call of numpy costs more than a loop over so few values.
    """
    samples, channels = work.share.samples, tail.channels
    table = samples.table.take(work.share.rows, axis=0).T.tolist()
    times_us, last_us = list(map(int, table[0])), tail.last_us
    for time_us in times_us:
        if time_us <= last_us:
            return False
        last_us = time_us
    size, width, accepted, changes = len(times_us), 1 + len(channels), 0, dict[str, Change]()
    words = [math.nan] * (size * width)
    for name, column in columns.items():
        values = known = table[samples.places[column]]
        known_us = times_us
        if math.isnan(sum(values)):
            known_us = [time_us for time_us, value in zip(times_us, values, strict=True) if value == value]
            known = [value for value in values if value == value]
        if known:
            if name not in channels:
                return False
            words[1 + channels.index(name) :: width] = values
            changes[name] = known_us[0], (known_us, known)
            accepted += len(known)
    if not accepted:
        return False
    words[::width] = table[0]
    tail.append(connection, words, size, last_us)
    work.changes, work.outcome.accepted, work.outcome.missing = changes, accepted, size * len(columns) - accepted
    return True


def _merge(connection: Connection, work: _Work, tail: Tail, columns: Mapping[str, str]) -> None:
    """Merges any rows into the blocks."""
    share, outcome = work.share, work.outcome
    tail.fold(connection)
    parts = components_of(connection, work.id) if share.samples.units else []
    with _naming(share):
        merged = ingest.merge_samples(
            work.owner or turbine_registry.find_turbine(connection, share.turbine),
            parts,
            share.samples,
            share.rows,
            columns,
            replace=share.terms.replace,
            checked=share.terms.newest_turbine is not None,
        )
    tail.note_blocks(merged.last_us)
    work.changes, work.conflicts, outcome.missing = merged.changes, merged.conflicts, merged.missing
    for count in merged.counts:
        outcome.accepted += count.accepted
        outcome.duplicates += count.duplicates
        outcome.conflicts += count.conflicts


def _not_stored(reason: str) -> Notice:
    return Notice(code="channel_missing", message=f"The turbine was changed while the push was stored. {reason}")


def _store_samples(connection: Connection, work: _Work) -> Tail:
    share, tail = work.share, work.tail or tails.new_tail(connection, work.id)
    try:
        columns = _columns(work)
    except (Problem, AnalysisError) as error:
        if share.terms.newest_turbine is None:
            raise
        work.outcome.warnings.append(_not_stored(str(error)))
        return tail
    few = 0 < share.rows.size <= TAIL_ROWS and not share.samples.units
    if not (few and _append(connection, work, tail, columns)):
        _merge(connection, work, tail, columns)
    return tail


def _follow_types(connection: Connection, works: Sequence[_Work]) -> None:
    refreshed = []
    for work in works:
        if (before := work.owner) and before.type:
            changed_from_us = {name: change[0] for name, change in work.changes.items()}
            work.owner, work.replayed = equipment.follow(
                before, changed_from_us, work.share.samples.times_us[work.share.rows]
            )
            work.outcome.warnings += work.owner.notices
            refreshed += [work] * (work.owner is not before)
    _load_parts(connection, refreshed)


def _advance(connection: Connection, works: Sequence[_Work]) -> None:
    """Brings the components up to date, together where that is possible, and puts their states in the outcomes."""
    together = JointUpdate()
    for work in () if compiling.is_under_way("array_pass") else works:
        for part in work.parts:
            if (
                part.packed
                and (change := work.changes.get(part.outline.channels[0]))
                and part.name not in work.replayed
            ):
                appended = change[1]
                if appended and len(appended[0]) <= MOST_ROWS:
                    together.add(part, *appended)
    advanced = together.run(connection)
    wanted: list[tuple[_Work, Part, bool]] = []
    for work in works:
        final, minimal = work.share.final, work.share.terms.minimal
        for part in work.parts:
            doubted, due = advanced.get(part.id), False
            if doubted is None:
                due = part.name not in work.replayed and not work.changes.keys().isdisjoint(part.outline.channels)
                doubted = part.packed is None or is_doubted(part.packed)
            if due or (final and (doubted or not minimal)):
                wanted.append((work, part, due))
    stored = components_by_id(connection, [part.id for _, part, _ in wanted])
    doubts: dict[int, dict[str, list[Notice]]] = {}
    for work, part, due in wanted:
        doubts.setdefault(work.id, {})[part.name] = _doubts(work, stored[part.id], due)
    for work in works:
        notices = work.outcome.warnings
        if not work.share.final:
            notices[:] = work.conflicts
            continue
        if work.conflicts:
            notices += ingest.first_few(work.conflicts) if work.owner and work.owner.type else work.conflicts
        if work.id in doubts:
            notices += ingest.component_notices(doubts[work.id])


def _doubts(work: _Work, part: Monitored, due: bool) -> list[Notice]:
    """Updates a component if that is `due`, notes its condition for the answer, and returns the doubts of its data."""
    if not due and work.share.terms.minimal and not part.row.assessed:
        return part.data_notices
    now = part.update(work.changes) if due else part.condition
    if not work.share.terms.minimal:
        work.outcome.components[part.row.name] = now
    return [notice for notice in now.warnings if notice.code in ABOUT_THE_DATA]


def _take_step(connection: Connection, shares: Sequence[Share]) -> list[Outcome]:
    """Takes in the first shares, which must be of distinct turbines, for a fraction of a second."""
    loaded, seconds = _load(connection, shares), 0.0
    for count, work in enumerate(loaded):
        if (seconds := seconds + (work.seconds if work else 0.0)) > _STEP_S and count:
            del loaded[count:]
            break
    works, stale = list(filter(None, loaded)), []
    run_for_keys(connection, _PUSHED, now := now_us(), keys=[work.id for work in works])
    for work in works:
        if work.owner and work.owner.row.stale:
            work.owner, work.tail = equipment.refresh(work.owner)[0], tails.tail_of(connection, work.id)
            stale.append(work)
    _load_parts(connection, stale)
    tails.save(connection, [_store_samples(connection, work) for work in works])
    _follow_types(connection, works)
    _advance(connection, works)
    for work in works:
        if work.share.final and work.share.samples.last_us > now:
            work.outcome.warnings += ingest.future_notices(work.share.samples.times_us[work.share.rows])
    return [work.outcome if work else Outcome(warnings=[_not_stored("It no longer exists.")]) for work in loaded]


def take_turn(connection: Connection, shares: Sequence[Share]) -> list[Outcome]:
    """Takes in the shares in order until a turn is over, and returns the outcomes of as many as that was.

    The caller holds the locks of all their turbines.
    """
    outcomes: list[Outcome] = []
    deadline = time.monotonic() + TURN_S
    while len(outcomes) < len(shares) and not (outcomes and time.monotonic() > deadline):
        step: dict[str, Share] = {}
        for share in shares[len(outcomes) : len(outcomes) + _STEP_TURBINES]:
            if step.setdefault(share.turbine, share) is not share:
                break
        outcomes += _take_step(connection, list(step.values()))
    return outcomes


def repeated_times(share: Share) -> dict[str, Problem]:
    """Finds the columns whose repeated times would refuse the share, if they were to be stored."""
    if share.rows.size <= ingest.MANY_CONFLICTS or share.is_whole_series:
        return {}
    times_us, faults = share.samples.times_us[share.rows], {}
    if np.count_nonzero(np.diff(np.sort(times_us)) == 0) > ingest.MANY_CONFLICTS:
        for column, values in share.samples.channels.items():
            known = ~np.isnan(values := values[share.rows])
            try:
                ingest.distinct_samples(column, times_us[known], values[known], share.terms.replace)
            except Problem as problem:
                faults[column] = problem
    return faults


def check(connection: Connection, shares: Sequence[Share], faults: Sequence[Mapping[str, Problem]]) -> None:
    """Raises the problem that taking in these shares would raise, given the `repeated_times` of each."""
    for work, own in zip(_load(connection, shares), faults, strict=True):
        for column in _columns(work).values() if work else ():
            if work and column in own:
                with _naming(work.share):
                    raise own[column]
