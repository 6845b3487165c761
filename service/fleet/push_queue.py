"""Storing a push of any size, whole or not at all, while other writers wait for no more than a turn.

What does not fit into one turn is put in a queue on disk. One transaction accepts the push: after it, nothing can
refuse it. Its shares are then folded into the history, a turn at a time, and the answer comes once that is done. Should
the process die meanwhile, another one finishes the push, or the next start does.
"""

import json
import logging
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby, pairwise

import numpy as np
from pydantic import TypeAdapter
from sqlalchemy import Connection, delete, exists, func, insert, select, update

from service.fleet import ingest, intake
from service.fleet.ingest import Samples
from service.fleet.intake import Outcome, Share, Terms
from service.formats.problems import Problem
from service.runtime.clock import now_us
from service.storage.database import UNAVAILABLE, Database, cause, turbine_lock
from service.storage.schema import queued_outcomes, queued_pushes, queued_shares, turbines

MOST_CELLS = 1_200_000
"""The most times and values that one transaction writes, which takes about a turn."""
_MOST_SHARES = 5000
_WATCH_S, _AFTER_FAILURE_S = 2.0, 60.0
_ORPHANED_US, _ABANDONED_US = 5 * 10**6, 3600 * 10**6
_OUTCOMES = TypeAdapter(list[Outcome])
_log = logging.getLogger(__name__)


def _cut(share: Share) -> list[Share]:
    """Cuts a share that is too large for a turn into spans of time. The rows of one time keep their order."""
    if share.cells <= MOST_CELLS:
        return [share]
    rows, times_us = share.rows, share.samples.times_us
    if not share.is_whole_series:
        rows = rows[np.argsort(times_us[rows], kind="stable")]
        times_us = times_us[rows]
    step = max(MOST_CELLS * rows.size // share.cells, 1)
    cuts = [*np.unique(times_us.searchsorted(times_us[::step])).tolist(), rows.size]
    return [share._replace(rows=rows[low:high], final=high == rows.size) for low, high in pairwise(cuts)]


def _bundles(shares: Sequence[Share]) -> Iterator[tuple[int, Sequence[Share]]]:
    """Yields runs of shares that one record holds, each with the place of its first."""
    first = cells = 0
    for place, share in enumerate(shares):
        if place > first and (cells + share.cells > MOST_CELLS or place - first == _MOST_SHARES):
            yield first, shares[first:place]
            first, cells = place, 0
        cells += share.cells
    yield first, shares[first:]


def _packed(shares: Sequence[Share]) -> bytes:
    """Encodes shares as a line of JSON, and then each table's times and columns as 8-byte numbers."""
    tables, arrays = [], []
    for _, run in groupby(shares, key=lambda share: id(share.samples)):
        samples, rows = (own := list(run))[0].samples, np.concatenate([share.rows for share in own])
        listed = [(share.turbine, share.rows.size, share.final) for share in own]
        tables.append([list(samples.channels), samples.offered, samples.units, listed])
        arrays += [
            np.asarray(samples.times_us[rows], "<i8"),
            *(np.asarray(c[rows], "<f8") for c in samples.channels.values()),
        ]
    return b"".join([json.dumps([shares[0].terms[:3], tables]).encode(), b"\n", *(array.data for array in arrays)])


def _unpacked(data: bytes, newest_turbine: int) -> list[Share]:
    (stated, tables), shares = json.loads(data[: (start := data.index(b"\n") + 1)]), []
    terms = Terms(*stated)._replace(newest_turbine=newest_turbine)
    for names, offered, units, listed in tables:
        size, first = sum(count for _, count, _ in listed), 0
        table = np.frombuffer(data, "<f8", size * (1 + len(names)), start).reshape(1 + len(names), size).copy()
        samples = Samples(table[0].view("<i8"), dict(zip(names, table[1:], strict=True)), offered, units=units)
        start += table.nbytes
        for turbine, count, final in listed:
            shares.append(Share(turbine, samples, np.arange(first, first := first + count), terms, final))
    return shares


def _open(connection: Connection) -> int:
    opening = insert(queued_pushes).values(touched_us=now_us(), folded=0).returning(queued_pushes.c.id)
    return int(connection.execute(opening).scalar_one())


def _touch(connection: Connection, push: int, **changes: object) -> None:
    touching = update(queued_pushes).where(queued_pushes.c.id == push).values(touched_us=now_us(), **changes)
    if not connection.execute(touching).rowcount:
        raise Problem(503, "store_unavailable", "The push stood still for an hour, and was dropped. Send it again.")


def _accept(connection: Connection, push: int) -> None:
    _touch(connection, push, newest_turbine=select(func.max(turbines.c.id)).scalar_subquery())


def _fold_record(database: Database, push: int) -> bool:
    """Folds in the next record of an accepted push; False if none is left. Any number of processes may try at once."""
    own, records = queued_pushes.c, queued_shares.c
    following = select(own.folded, own.newest_turbine, records.first_share, records.data).join(queued_shares)
    with database.read() as connection:
        row = connection.execute(following.where(own.id == push).order_by(records.first_share).limit(1)).first()
    if row is None:
        return False
    folded, shares = row.folded, _unpacked(row.data, row.newest_turbine)[row.folded - row.first_share :]
    while shares:
        with database.write(*(turbine_lock(share.turbine) for share in shares)) as connection:
            claim = update(queued_pushes).where(own.id == push, own.folded == folded).values(touched_us=now_us())
            if not connection.execute(claim).rowcount:
                break
            outcomes = intake.take_turn(connection, shares)
            noted = {"push_id": push, "first_share": folded, "data": _OUTCOMES.dump_json(outcomes)}
            connection.execute(insert(queued_outcomes), noted)
            folded, shares = folded + len(outcomes), shares[len(outcomes) :]
            _touch(connection, push, folded=folded)
            if not shares:
                connection.execute(delete(queued_shares).filter_by(push_id=push, first_share=row.first_share))
    return True


def _fold(database: Database, push: int) -> None:
    while _fold_record(database, push):
        pass


def _forget(database: Database, push: int) -> None:
    """Removes a push that is folded in, or was never accepted. If the store is down, `finish_orphans` does it later."""
    done = queued_pushes.c.newest_turbine.is_(None) | ~exists().where(queued_shares.c.push_id == push)
    with suppress(*UNAVAILABLE), database.write() as connection:
        connection.execute(delete(queued_pushes).where(queued_pushes.c.id == push, done))


def _joined(shares: Sequence[Share], outcomes: Iterable[Outcome]) -> list[Outcome]:
    """Gives one outcome for each turbine, from those of its spans."""
    joined, earlier = [], list[Outcome]()
    for share, outcome in zip(shares, outcomes, strict=True):
        if not share.final:
            earlier.append(outcome)
            continue
        for count in ingest.COUNTS if earlier else ():
            setattr(outcome, count, sum(getattr(own, count) for own in (*earlier, outcome)))
        notices = dict.fromkeys(notice for own in earlier for notice in own.warnings if notice not in outcome.warnings)
        outcome.warnings[:0], earlier = ingest.first_few(list(notices)), []
        joined.append(outcome)
    return joined


def _finish(database: Database, push: int, shares: Sequence[Share]) -> list[Outcome]:
    noted = select(queued_outcomes.c.data).filter_by(push_id=push).order_by(queued_outcomes.c.first_share)
    try:
        _fold(database, push)
        with database.read() as connection:
            turns = connection.execute(noted).scalars().all()
    except UNAVAILABLE as error:
        _log.error("The store failed: %s", cause(error))
        detail = "The store failed after it had taken the whole push. It will show once the store is back."
        raise Problem(
            503, "store_unavailable", f"{detail} It may safely be sent again.", headers={"Retry-After": "5"}
        ) from None
    return _joined(shares, (outcome for turn in turns for outcome in _OUTCOMES.validate_json(turn)))


def store(
    database: Database,
    shares: Sequence[Share],
    locks: Iterable[int] = (),
    prepare: Callable[[Connection], None] = lambda _: None,
) -> list[Outcome]:
    """Stores a push that has one share for each of its turbines, and returns their outcomes.

    `prepare` runs first in the transaction that accepts the push, which holds the turbines' locks and these `locks`.
    """
    locks, push, outcomes = [*locks, *(turbine_lock(share.turbine) for share in shares)], None, []
    try:
        if sum(share.cells for share in shares) > MOST_CELLS:
            faults, queued = list(map(intake.repeated_times, shares)), [span for own in shares for span in _cut(own)]
            for first, bundle in _bundles(queued):
                data = _packed(bundle)
                with database.write() as connection:
                    _touch(connection, push := push or _open(connection))
                    connection.execute(insert(queued_shares), {"push_id": push, "first_share": first, "data": data})
        with database.write(*locks) as connection:
            prepare(connection)
            if push is None:
                outcomes = intake.take_turn(connection, shares)
                if not (queued := list(shares := shares[len(outcomes) :])):
                    return outcomes
                faults, opened = list(map(intake.repeated_times, shares)), _open(connection)
                for first, bundle in _bundles(queued):
                    record = {"push_id": opened, "first_share": first, "data": _packed(bundle)}
                    connection.execute(insert(queued_shares), record)
            intake.check(connection, shares, faults)
            _accept(connection, accepted := push or opened)
        return outcomes + _finish(database, push := accepted, queued)
    finally:
        if push is not None:
            _forget(database, push)


def finish_orphans(database: Database, idle_us: int = 0) -> None:
    """Folds in the accepted pushes that have stood still for this long, and removes what nobody will ask for."""
    own, now = queued_pushes.c, now_us()
    waiting = own.newest_turbine.is_not(None) & exists().where(queued_shares.c.push_id == own.id)
    with database.read() as connection:
        found = connection.execute(select(own.id, own.touched_us, waiting.label("waiting")).order_by(own.id)).all()
    for push in found:
        if push.waiting and (not idle_us or push.touched_us < now - idle_us):
            _fold(database, push.id)
        elif not push.waiting and push.touched_us < now - _ABANDONED_US:
            _forget(database, push.id)


def watch(database: Database, stopping: threading.Event) -> None:
    """Finishes the pushes of processes that have died, until the service stops."""
    while not stopping.wait(_WATCH_S):
        try:
            finish_orphans(database, _ORPHANED_US)
        except UNAVAILABLE:
            pass  # the reconciler reports that
        except Exception:
            _log.exception("Finishing a queued push failed; trying again in %d s.", _AFTER_FAILURE_S)
            stopping.wait(_AFTER_FAILURE_S)
