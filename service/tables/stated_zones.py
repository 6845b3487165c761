"""Finding the time zone that a file states: in the time column's heading, in a column of its own, or in a title."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from service.tables.cells import bare
from service.tables.grid import Grid
from service.tables.options import unreadable
from service.tables.time_names import names_other_event
from service.tables.titles import entries
from service.tables.zone_names import Zone, is_fixed, standard_offset, zone_in

_ZONE_WORD = (
    r"time[ _-]?zone|zeitzone|tidszone|tidssone|tidszon|tijdzone|fuseau|zona horaria|huso|fuso|aikavyöhyke"
    r"|strefa czasowa|часовой пояс|时区|(?<![a-z])(?-i:tz|TZ)(?![a-z-])|(utc|gmt)[ _-]?(offset|diff|versatz|abweichung)"
    r"|(offset|difference|differenz)[ _](from|to|zu)[ _](utc|gmt)|(hours|minutes)[ _]from[ _](utc|gmt)"
    r"|tz_?offset|zeitverschiebung|d[ée]calage (utc|horaire)"
)
_ZONE_KEY = re.compile(
    rf"[\w ]{{0,24}}({_ZONE_WORD}|time[ _]?(offset|reference|base|basis|standard)|zeit(basis|bezug))[\w ]{{0,16}}"
    r"([(\[].*[)\]])?",
    re.IGNORECASE,
)
_SUMMER_KEY = re.compile(r"[\w ]{0,16}(dst|daylight[ _]?savings?|summer[ _]?time|sommerzeit)[\w ]{0,16}", re.IGNORECASE)
_NO_SUMMER = re.compile(r"(\bno|without|ohne|keine) (dst|daylight|summer|sommerzeit)|standard time only", re.IGNORECASE)
_OF_THE_SITE = re.compile(r"site|local|station|plant|user|browser|standort", re.IGNORECASE)
_ABOUT_TIMES = re.compile(
    r"(?<!real.)(?<!life|down)(?<!run)time(?!.?(series|step))|zeit(?!reihe)|heure|hor[aá]|\btid|tijd|dates\b"
    r"|时间|時間|время|^\W*zone\b",
    re.IGNORECASE,
)
_A_MOMENT = re.compile(r"(?<![-+−\d:])(?<![-+−] )\d\d?:\d\d|\d[-/.]\d\d?[-/.]\d")
_ALL_TIMES = re.compile(
    r"(\ball(e)? (times?|dates|zeit)|\b(times|stamps|zeitangaben) (are |is )?in\b).*", re.IGNORECASE
)
_OF_THE_RECORD = re.compile(r"period|interval|range|\bfrom\b|start|begin|zeitraum|\bvon\b", re.IGNORECASE)
_CIVIL = r"(standard|summer|winter|daylight) ?time|(orts|lokal|winter|sommer|normal)zeit|(heure|hora|ora) (local|d')"
_CIVIL += r"|(normal|sommer|sommar|vinter)tid|hora (peninsular|oficial)|ora (solare|legale)|(winter|zomer)tijd"
_HERE = "local|loka+l|paikallinen|yerel|местн|本地|当地"
_SOMEONES_TIME = r"(?!Real|Date|Start|End|Log|Sample|Time)(?:[A-Z]\w+ ){1,3}[Tt]ime\b"
_LOCAL = re.compile(
    rf"{_HERE}|(?<![a-z])(lst|ldt|lt)(?![a-z])|(site|plant) ?time|{_CIVIL}",
    re.IGNORECASE,
)
_LOCAL_IN_TITLE = re.compile(
    rf"(?i:local time|are local|lokal tid|^\W*horario\W+hora|{_CIVIL})|\bin [A-Z]{{2,3}}T\b|\b(are|in) {_SOMEONES_TIME}"
)
_LIKE_A_ZONE = re.compile(
    r"[(\[](?!(?:GPS|TEXT|INT|FLOAT|START|DT)\b)(?:[A-Z]{1,4}T|WIB|WITA)[)\]]"
    r"|[a-z][ _](?!INT|OUT|LAST|TEXT|TEST|UNIT)[A-Z]{2,3}T$"
    r"|(?i:(?:utc|gmt) ?[-+]?\d(?!\d? ?min)|_(?:est|ist|ast|wet|[ecmp]pt)$)|(?:Europe|America|Asia|Africa)/"
    r"|[(\[][A-Z][a-z]+(?:ish|an|ese|ch) [Tt]ime[)\]]"
)
_TIME_OFFSET = re.compile(
    r"(time[ _]?offset|offset(?=.))[ _(\[]*(h|hrs?|hours|min|minutes)?[)\]]?|utc|gmt", re.IGNORECASE
)
_ZONE_CELL = re.compile(r"[-+]\d\d:\d\d|[-+]0\d[03]0|(UTC|GMT).{0,7}|[A-Z]{2,3}T|MES?Z|[A-Z]\w+/[\w/+-]+")


@dataclass(frozen=True)
class Statement:
    """Words of a file about its zone."""

    words: str
    zone: Zone | None
    """None if the words were not understood."""
    sure: bool = True
    """The words are about the times, and not merely about the place."""


@lru_cache(maxsize=64)
def stated_in_labels(labels: tuple[str, ...]) -> Statement | None:
    """Finds a zone in the time column's name, unit or description."""
    labels = tuple(label for label in labels if not re.fullmatch(_ZONE_WORD, label, re.IGNORECASE))  # a row's key
    for label in labels:
        if zone := zone_in(label):
            return Statement(label, zone)
        if (found := re.search(r"[(\[]([-+]\d[\d.:]* ?h?)[)\]]", label)) and (zone := zone_in(found[1], whole=True)):
            return Statement(label, zone)
        if (
            (found := re.search(r"[(\[]([A-Z][a-z]{3,}(?: [A-Z]\w+)?)(?: time)?[)\]]", label))
            and (zone := zone_in(found[1], whole=True))
            and not is_fixed(zone.name)
        ):
            return Statement(label, zone, sure=False)  # a city
    unknown = next((label for label in labels if _LIKE_A_ZONE.search(label) or _LOCAL.search(label)), None)
    return Statement(unknown, None) if unknown else None


def _leading_zone(value: str, line: str) -> Zone | None:
    """Reads the first word of a zone's value, unless it only begins a longer name, as "Central" may."""
    first, *rest = value.split()
    return None if first.istitle() and "Time" in rest[:3] else zone_in(first, whole=True, key=line)


def _ranked(titles: Sequence[Sequence[str]]) -> Iterator[tuple[int, Statement]]:
    """Yields the titles' statements, each with a rank that is lower the more it is about the file's own times."""
    for key, values in entries(titles, _ZONE_KEY):
        zones = [(value, zone_in(value, whole=True, key=key)) for value in values]
        words, zone = next((pair for pair in zones if pair[1]), zones[0] if zones else ("", None))
        if words:
            rank = 3 if _OF_THE_SITE.search(key) else 0 if re.search("data|logger|stamp", key, re.IGNORECASE) else 1
            yield rank + ("abbr" in key.lower()), Statement(f"{key}: {words}", zone)
    for cells in titles:
        line = " ".join(cell for cell in cells if cell)[:300]
        if found := re.search(rf"({_ZONE_WORD})\W*?(is )?\s*[:=]?\s*(?P<value>\S.*)", line, re.IGNORECASE):
            value = found["value"]
            yield 4, Statement(line, zone_in(value, whole=True) or _leading_zone(value, line))
        elif _A_MOMENT.search(line) and not _ALL_TIMES.search(line):
            # The zone of the export's own time need not be that of the data, but that of the record's start should.
            of_record = _OF_THE_RECORD.search(line) or not re.search(r"(?<![-+−\d])\d\d?:\d\d", line)
            zone = zone_in(line) if of_record and not names_other_event(line) else None
            if zone and zone.name != "UTC":
                yield 5, Statement(line, zone, sure=False)
            elif of_record and not zone and not names_other_event(line) and _LOCAL_IN_TITLE.search(line):
                yield 6, Statement(line, None)
        elif zone := zone_in(found[0] if (found := _ALL_TIMES.search(line)) and _A_MOMENT.search(line) else line):
            if _ABOUT_TIMES.search(line) or _ZONE_CELL.fullmatch(re.sub(r"(?i)^(zone|offset)[ :=;,\t]+", "", line)):
                yield 2, Statement(line, zone)
            elif re.search(r"UTC|GMT|\w/\w", line):
                yield 5, Statement(line, zone, sure=False)
        elif _ABOUT_TIMES.search(line) and _LOCAL_IN_TITLE.search(line):
            yield 6, Statement(line, None)


def _with_summer_time(stated: Statement, titles: Sequence[Sequence[str]]) -> Statement:
    """Applies what the titles say of summer time."""
    if stated.zone is None:
        return stated
    answers = {values[0].lower() for _, values in entries(titles, _SUMMER_KEY) if values}
    text = " ".join(cell for cells in titles for cell in cells)
    if answers & {"no", "off", "false", "0", "none", "disabled", "nein", "aus"} or _NO_SUMMER.search(text):
        return Statement(stated.words, Zone(standard_offset(stated.zone.name), doubt=stated.zone.doubt), stated.sure)
    if answers & {"yes", "on", "true", "1", "enabled", "ja", "ein"}:
        civil = next((name for name in (stated.zone.name, stated.zone.rival) if name and not is_fixed(name)), None)
        if civil:
            return Statement(stated.words, Zone(civil, doubt=stated.zone.doubt), stated.sure)
        return Statement(f"{stated.words}, with summer time", stated.zone, sure=False)
    return stated


def stated_in_titles(titles: Sequence[Sequence[str]]) -> Statement | None:
    """Finds the zone that the titles state for the data. Two that contradict each other are refused."""
    ranked = sorted(_ranked(titles), key=lambda pair: pair[0])
    if not ranked:
        return None
    understood = [(rank, stated, stated.zone) for rank, stated in ranked if stated.zone]
    if not understood:
        return ranked[0][1]
    rank, best, zone = understood[0]
    for other_rank, other, rival in understood[1:]:
        if other_rank != rank or rival.name == zone.name or rank > 3:
            continue
        if is_fixed(rival.name) == is_fixed(zone.name):
            detail = f"The file states two time zones, {best.words!r:.80} and {other.words!r:.80}. Give 'timezone'."
            raise unreadable(detail, "timezone")
        zone = Zone(*sorted((zone.name, rival.name), key=is_fixed))
    # Words that were not understood leave a doubt, if they are closer to the data than those that were.
    sure = best.sure and (ranked[0][0] == rank or bool(_LOCAL.search(ranked[0][1].words)))
    return _with_summer_time(Statement(best.words, zone, sure), titles)


def _holds_zones(name: str, cells: set[str], beside_time: bool) -> bool:
    """Tells whether a column that is not plainly called a time zone holds zones."""
    if bare(name) == "zone" and all(re.fullmatch(r"[-+]\d\d?", cell) for cell in cells):
        return True
    if cells <= {"WEST", "WET"} or (
        cells <= {"EST", "IST", "AST"} and not re.fullmatch(r"|zone|column\d+", bare(name))
    ):
        return False  # more often a place, the weather or a flag
    if bare(name) in ("zone", "zona") and all(" " in cell and "time" in cell.lower() for cell in cells):
        return True
    offsets = beside_time or bare(name) in ("zone", "offset", "timeoffset", "utc")
    return all(
        _ZONE_CELL.fullmatch(cell) and (offsets or cell[0].isalpha()) and zone_in(cell, whole=offsets) for cell in cells
    )


def may_be_offset(name: str) -> bool:
    """Tells whether a name is that of an offset in time, which need not be the one from UTC."""
    return bool(_TIME_OFFSET.fullmatch(name))


def zone_column(grid: Grid, time_columns: Sequence[int]) -> int | None:
    """Finds the column that gives each row's zone: by its name, or by holding nothing but zones."""
    for index, (name, first) in enumerate(zip(grid.names, grid.sample[0], strict=False)):
        named = re.search(_ZONE_WORD, name, re.IGNORECASE)
        if (
            not named
            and index not in time_columns
            and may_be_offset(name)
            and re.fullmatch(r"[-+]?[1-9]\d{0,2}", first)
        ):
            seen = set(grid.seen(index))
            if len(seen) <= 2 and all(zone_in(cell, whole=True, key=name) for cell in seen):
                return index
        if index in time_columns or (first[:1].isdigit() and not named):
            continue
        seen = set(grid.seen(index)[:30])
        if named and named[0].lower() == "tz" and not re.search("offset", name, re.IGNORECASE):
            # Tz is also a wave period and a torque.
            named = (
                None if len(seen) > 2 or "(" in name or "[" in name or re.match(r"[-+]?\d+[.,][^5]", first) else named
            )
        if seen and (named or _holds_zones(name, seen, index - 1 in time_columns)):
            return index
    return None
