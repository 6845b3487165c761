"""Which column of a status log holds what, by the columns' names and first cells."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from engine.base.arrays import Moment
from engine.base.errors import suggestion
from engine.downtime.status_log import Form
from engine.downtime.status_words import meaning_of_status, plain
from service.formats import name_matching
from service.tables.cells import TURBINE_LABEL, Kind, names_turbine, usual_kind
from service.tables.grid import Grid
from service.tables.options import NONE, FileOptions, unreadable
from service.tables.stated_zones import stated_in_labels
from service.tables.time_columns import Columns, stated_source
from service.tables.time_sources import TimeSource

_STATE = r"status|state|mode|zustand|statut|etat|estado"
_Name = Annotated[str, Field(max_length=500)]
_OF = (
    r"((alarm|event|error|fault|status|state|stop|failure|log|main|sub|full|iec|scada|turbine|wec|affected"
    r"|down ?time|outage|stoppage|root) )*"
)
_NAMES = {
    "category": (
        r"iec( x)?( (category|class|cat))?",
        rf"{_OF}(availability )?(category|cat|kategorie|categorie|categoria)",
    ),
    "code": (
        r"full status",
        rf"{_OF}(code|codigo|no|nr|number|num|nummer)|(alarm|error|fault|status|event|fehler)(code|nummer| id)",
        "main status|hauptstatus",
    ),
    "message": (
        rf"{_OF}(message|msg|text|description|remarks?|meldung|beschreibung|libelle|descripcion|descricao|mensaje)"
        r"|(alarm|event|fault|error|status|fehler|meldungs?)(text| name)",
        rf"{_OF}(cause|reason|ursache|grund|causa|work( done| description| performed)?|action|activity)"
        r"|alarm|event|fault|error|failure",
        rf"{_OF}(comments?|details?|notes?)",
    ),
    "status": (
        rf"{_OF}(operating |operational |betriebs)?({_STATE})",
        rf"{_OF}(severity|level|type|class|kind|typ|tipo|art)",
    ),
    "component": (rf"{_OF}(component|sub ?assembly|assembly|sub ?system|system|part|komponente|baugruppe)( name)?",),
    "duration": (
        rf"(?!.*\b(id|cost|loss|energy|count|number|no)\b){_OF}(duration|down ?time|\w*dauer|duree|duracion"
        r"|duracao|durata|(stillstands?|ausfall)zeit)( \w+)*",
        r"((stop|stoppage|outage) )?(hours|minutes)",
    ),
}
_TURBINE = re.compile(r"unit( title)?|plant|source|object|equipment|location")
_END = re.compile(
    r"\b(end(ed|e|time|date|zeit|datum)?|off|to|until|bis|fin|fim|reset|clear(ed)?|closed|completed|gone|resolved"
    r"|finish(ed)?|restart(ed)?|final|fine|termino|slut|einde?|eindtijd|gegangen|geht|stoppzeit|disparition|time up"
    r"|ok|online|back|returned|resumed|recover(ed|y)|restored)\b"
)
_PLAIN_END = re.compile(r"(time|date|timestamp) (end|off)|ende?( (time|date|timestamp))?|end(time|date)")
_WEAK_END = re.compile(r"\bstop(ped|time)?\b")
_START = re.compile(r"start|begin|\b(on|from|von|debut|inicio|detected|raised|occurred|activated|come|came)\b")
_OTHER_TIME = re.compile(r"\back|modif|updat|export|import|receiv|sync|commission|install|reported|created")
_OF_STOPS = re.compile(
    r"down ?time|outage|stoppage|standstill|stillstand|\bstop (start|begin|end|cause|reason|duration)"
)
_STOP_FLAG = re.compile(r"(is |causes |caused )?(turbine )?(stop(s|ped|ping)?|shut ?down)( (the )?turbine| flag)?")
_OF_WORK = re.compile(r"^work\b|technician|spare|parts used")
_KIND_OF_WORK = re.compile(r"corrective|preventi\w+|replacement|inspection")
ON = frozenset(
    {"on", "come", "came", "coming", "active", "activated", "raised", "set", "kommt", "incoming", "begin", "start"}
    | {"open", "gekommen"}
)
OFF = frozenset(
    {"off", "gone", "going", "inactive", "deactivated", "cleared", "clear", "reset", "geht", "outgoing", "end"}
    | {"closed", "resolved", "gegangen"}
)
SEEN = frozenset({"ack", "acked", "acknowledged", "quittiert"})
"""An operator has seen the alarm, which changes nothing."""
NO = frozenset({"0", "false", "no"})
YES = frozenset({"1", "true", "yes"})


class LogOptions(FileOptions):
    """The query options of a status log. Each is found from the file unless it is given; a column may be `none`."""

    form: Form | None = None
    """What the rows are: `alarms` and messages, of which some are stops; `states`, each of which lasts until the next
    row; `stops`, all of them; or a `logbook` of repairs."""
    end_column: Annotated[tuple[_Name, ...], Field(max_length=2)] = ()
    """The column of each row's end. Repeat it for a date and a time of day. `time_column` is that of the start."""
    duration_column: _Name | None = None
    """The column of each row's duration. Beside an end, it counts where the two differ by over half an hour."""
    duration_unit: Literal["ms", "s", "min", "h", "d"] | None = None
    """The unit of durations that are plain numbers, where the column's name does not state it."""
    status_column: _Name | None = None
    """The column that says what kind of row it is, such as Stop or Warning; or that holds the turbine's state."""
    category_column: _Name | None = None
    """The column of the category of downtime."""
    code_column: _Name | None = None
    """The column of the status or alarm code."""
    message_column: _Name | None = None
    """The column of the message's text."""
    component_column: _Name | None = None
    """The column that names the subassembly."""
    start: Moment | None = None
    """The time from which the export is complete; by default that in its title, or else of its first row."""
    end: Moment | None = None
    """The time until which the export is complete; by default that in its title, or else of its last row."""


@dataclass(frozen=True)
class LogColumns:
    """The places of a log's columns."""

    start: TimeSource
    end: TimeSource | None
    texts: dict[str, int]
    """By the names in `_NAMES`, for those that the file has."""
    turbine: int | None
    transition: int | None
    """The column that says whether an alarm came or went, in a log with a row for each."""
    form: Form


def _stated(grid: Grid, name: str, option: str) -> int:
    if (index := name_matching.find(name, grid.names)) is None:
        raise unreadable(f"There is no column {name!r:.60}. {suggestion(name, grid.names)}", option)
    return index


def labelled_zone(grid: Grid, indices: Iterable[int]) -> str | None:
    """Gives the zone that the names of these columns state: `local` if they state one that has no name."""
    stated = stated_in_labels(tuple(label[:300] for index in indices for label in grid.labels(index)))
    return None if stated is None else stated.zone.name if stated.zone else "local"


def _times(grid: Grid, options: LogOptions, words: list[str]) -> tuple[TimeSource, TimeSource | None]:
    columns = Columns(grid)
    sources = [source for source in columns.sources() if not source.guessed]
    timely = {index for source in sources for index in source.indices} | set(columns.clocks)
    # The first rows may all be without an end.
    timely |= {index for index, kind in columns.kinds.items() if kind is Kind.EMPTY}
    timely |= {index for index, name in enumerate(words) if _PLAIN_END.fullmatch(name)}
    if any(source.numeric for source in sources):
        timely |= {index for index in columns.numbers if _END.search(words[index])}
    ends = [index for index in sorted(timely) if _END.search(words[index]) and "duration" not in words[index]]
    if not ends and any(_START.search(words[index]) and not _WEAK_END.search(words[index]) for index in timely):
        ends = [index for index in sorted(timely) if _WEAK_END.search(words[index])]
        starts = [index for index in sorted(timely) if _START.search(words[index])]
        if ends and ends[-1] < starts[0]:  # the turbine's stop, and then its start
            ends = starts
    if options.end_column:
        ends = [_stated(grid, name, "end_column") for name in options.end_column if name != NONE]

    def weight(source: TimeSource) -> tuple[bool, bool, int, int]:
        name = " ".join(words[index] for index in source.indices)
        return not _OTHER_TIME.search(name), bool(_START.search(name)), bool(source.clock), -max(source.indices)

    free = [source for source in sources if set(ends).isdisjoint(source.indices)]
    start = stated_source(grid, options.time_column) if options.time_column else max(free, key=weight, default=None)
    if start is None:
        raise unreadable(
            "No column holds the time at which each row starts. Name it with 'time_column'.", "time_column"
        )
    ends = [index for index in ends if index not in start.indices]
    # Of times that are given in two zones, the end is taken in that of the start.
    zone = labelled_zone(grid, start.indices)
    if not options.end_column and any(labelled_zone(grid, [index]) == zone for index in ends):
        ends = [index for index in ends if labelled_zone(grid, [index]) in (zone, None)]
    clocks = [index for index in ends if index in columns.clocks]
    dates = [index for index in ends if index not in clocks]
    if not dates:  # a time of day alone is on the start's day, or the next
        return start, TimeSource(start.date, (clocks[0],)) if clocks and start.clock else None
    if start.clock and not clocks and len(dates) > 1:
        dates, clocks = dates[:1], dates[1:]
    return start, TimeSource((dates[0],), tuple(clocks[:1]), numeric=start.numeric, digits=start.digits)


def _is_wordy(grid: Grid, index: int) -> bool:
    seen = grid.seen(index)
    return not seen or any(re.search(r"[^\W\d]{2}", cell) and cell.lower() not in ("true", "false") for cell in seen)


def _turbine(grid: Grid, options: LogOptions, words: list[str], free: list[int], known: set[str]) -> int | None:
    if options.turbine_column:
        plain_name = options.turbine_column in (NONE, "file") and options.turbine_column not in grid.names
        return None if plain_name else _stated(grid, options.turbine_column, "turbine_column")

    def weight(index: int) -> int:
        seen = set(grid.seen(index))
        holds_known = not known.isdisjoint(name_matching.fold(cell) for cell in seen if not cell.isdigit())
        labelled = bool(seen) and all(TURBINE_LABEL.fullmatch(cell) or re.fullmatch(r"T\d+", cell) for cell in seen)
        named = names_turbine(grid.names[index]) or (bool(_TURBINE.fullmatch(words[index])) and labelled)
        return bool(seen) * (
            4 * holds_known + 2 * named + labelled + bool(re.search("turbine|wtg", words[index])) * named
        )

    best = max(free, key=weight, default=None)
    return best if best is not None and weight(best) else None


def is_stop_flag(grid: Grid, index: int) -> bool:
    """Tells whether a column says with yes or no whether a row stops the turbine."""
    cells = _cells(grid, index)
    return bool(_STOP_FLAG.fullmatch(plain(grid.names[index])) and cells) and cells <= YES | NO


def _texts(grid: Grid, options: LogOptions, words: list[str], free: list[int]) -> dict[str, int]:
    stated = {role: name for role in _NAMES if (name := getattr(options, f"{role}_column"))}
    found = {role: _stated(grid, name, f"{role}_column") for role, name in stated.items() if name != NONE}
    flags = [index for index in free if index not in found.values() and is_stop_flag(grid, index)]
    if flags and "status" not in stated:
        found["status"] = flags[0]
    for role, patterns in _NAMES.items():
        fitting = [
            index
            for pattern in patterns
            for index in free
            if re.fullmatch(pattern, words[index]) and (role in ("code", "duration") or _is_wordy(grid, index))
        ]
        if role == "duration":
            fitting = [
                index
                for index in fitting
                if not _is_wordy(grid, index) or re.search(r"\d|^$", "".join(grid.seen(index)))
            ]
        if role == "status":  # of "Status: acknowledged" and "Type: Stop", the second says more
            fitting.sort(
                key=lambda index: -len({meaning_of_status(plain(cell)) for cell in set(grid.seen(index))} - {None})
            )
        if role not in stated | found and (fitting := [index for index in fitting if index not in found.values()]):
            found[role] = fitting[0]
    numbered = [
        index for index in free if re.fullmatch(_NAMES["status"][0], words[index]) and not _is_wordy(grid, index)
    ]
    if numbered and "code" not in found | stated:
        found["code"] = numbered[0]
    return found


def _cells(grid: Grid, index: int) -> set[str]:
    return {cell.lower() for cell in grid.seen(index)}


def _transition(grid: Grid, words: list[str], free: list[int]) -> int | None:
    """Finds the column that says whether an alarm is active."""
    found = []
    for index in free if len(free) > 1 else ():
        flag = re.fullmatch(rf"{_OF}(is )?(active|on off|aktiv)", words[index])
        cells = _cells(grid, index)
        if cells <= {"start", "reset"} and not any(_is_wordy(grid, other) for other in free if other != index):
            continue  # a state or a message
        if cells and cells <= ON | OFF | SEEN | (YES | NO if flag else set()):
            found.append((cells <= SEEN, index))
    return min(found)[1] if found else None


def _is_logbook(grid: Grid, words: list[str], texts: dict[str, int]) -> bool:
    kinds = [texts[role] for role in ("status", "category") if role in texts]
    if any(re.fullmatch(r"stop|warning|info\w*", cell) for index in kinds for cell in _cells(grid, index)):
        return False
    if "code" in texts:
        return "component" in texts and any(map(_OF_WORK.search, words))
    if any(map(_OF_WORK.search, words)):
        return True
    if kinds:
        named = any(_KIND_OF_WORK.fullmatch(cell) for index in kinds for cell in _cells(grid, index))
        return named and "component" in texts
    return "component" in texts and not ("message" in texts and re.search("message|msg|alarm", words[texts["message"]]))


def _form(grid: Grid, words: list[str], texts: dict[str, int], of_stops: bool, ended: bool) -> Form:
    if _is_logbook(grid, words, texts):
        return "logbook"
    told = [words[texts[role]] for role in ("status", "message", "code") if role in texts]
    if not ended:
        return "states" if any(re.search(_STATE, name) for name in told) else "alarms"
    if of_stops and "status" not in texts and ("category" not in texts or "code" not in texts):
        return "stops"
    wordy = [words[texts[role]] for role in ("status", "message", "category") if role in texts]
    of_states = len(wordy) == 1 and re.search(_STATE, wordy[0]) and not {"status", "code"} <= texts.keys()
    return "states" if of_states else "alarms"


def find_columns(grid: Grid, options: LogOptions, known: list[str]) -> LogColumns:
    """Finds a log's columns and its form. `known` are names of turbines."""
    words = [plain(re.sub(r"[(\[].*", "", name)) for name in grid.names]
    start, end = _times(grid, options, words)
    free = [index for index in range(len(words)) if index not in (*start.indices, *(end.indices if end else ()))]
    turbine = _turbine(grid, options, words, free, set(map(name_matching.fold, known)))
    free = [index for index in free if index != turbine]
    # Beside an end, "Active" and "Closed" say nothing, and would make two rows of one.
    transition = _transition(grid, words, free) if options.form not in ("states", "logbook") or end else None
    texts = _texts(grid, options, words, [index for index in free if index != transition])
    # Beside an end, a duration says more only if it is the downtime, or the end is a time of day alone.
    dated_end = end and end.date != start.date and not options.duration_column
    if dated_end and "duration" in texts and not _OF_STOPS.search(words[texts["duration"]]):
        del texts["duration"]
    ended = bool(end or "duration" in texts)
    stop_first = end and all(_WEAK_END.search(words[index]) and not _START.search(words[index]) for index in start.date)
    of_stops = bool(stop_first) or any(_OF_STOPS.search(name) for name in words)
    if texts.keys() <= {"duration"} and not (options.form or of_stops):
        wordy = [index for index in free if index != transition and usual_kind(grid.seen(index)[:50]) is Kind.TEXT]
        if len(wordy) != 1:
            raise unreadable(
                "No column holds a status, a category, a code or a message. Name one with 'status_column', "
                "'category_column', 'code_column' or 'message_column'; or give form=stops if every row is a stop. "
                "SCADA data goes to the farm's history.",
                "message_column",
            )
        texts["message"] = wordy[0]
    if transition is not None and not ended:
        only_stops = of_stops and texts.keys().isdisjoint({"status", "category"})
        return LogColumns(start, end, texts, turbine, transition, options.form or ("stops" if only_stops else "alarms"))
    return LogColumns(start, end, texts, turbine, None, options.form or _form(grid, words, texts, of_stops, ended))
