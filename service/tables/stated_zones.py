"""Finding the time zone that a file states: in the time column's heading, in a column of its own, or in a title."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from service.tables.cells import bare
from service.tables.grid import Grid
from service.tables.options import unreadable
from service.tables.titles import entries
from service.tables.zone_names import Zone, is_fixed, standard_offset, zone_in

_ZONE_WORD = (
    r"time[ _-]?zone|zeitzone|tidszone|tidssone|tidszon|tijdzone|fuseau|zona horaria|huso|fuso|aikavyöhyke"
    r"|strefa czasowa|часовой пояс|时区|(?<![a-z])tz(?![a-z])|(utc|gmt)[ _-]?(offset|diff|versatz|abweichung)"
    r"|(offset|difference|differenz)[ _](from|to|zu)[ _](utc|gmt)|hours[ _]from[ _](utc|gmt)"
)
_ZONE_KEY = re.compile(
    rf"[\w ]{{0,24}}({_ZONE_WORD}|time[ _]?(offset|reference|base|basis|standard)|zeit(basis|bezug))[\w ]{{0,16}}"
    r"([(\[].*[)\]])?",
    re.IGNORECASE,
)
_SUMMER_KEY = re.compile(r"[\w ]{0,16}(dst|daylight[ _]?savings?|summer[ _]?time|sommerzeit)[\w ]{0,16}", re.IGNORECASE)
_NO_SUMMER = re.compile(r"(\bno|without|ohne|keine) (dst|daylight|summer|sommerzeit)|standard time only", re.IGNORECASE)
_OF_THE_SITE = re.compile(r"site|local|station|plant|user|browser|standort", re.IGNORECASE)
_ABOUT_TIMES = re.compile(r"time|zeit|heure|hora|\btid|tijd|dates\b", re.IGNORECASE)
_A_MOMENT = re.compile(r"(?<![-+−\d:])(?<![-+−] )\d\d?:\d\d|\d[-/.]\d\d?[-/.]\d")
_LOCAL = re.compile(r"local|lokal|ortszeit|(?<![a-z])(lst|ldt|lt)(?![a-z])|(standard|summer|winter|site) ?time", re.I)
_LIKE_A_ZONE = re.compile(
    r"[(\[](?!(?:GPS|TEXT|INT|FLOAT|START|DT)\b)[A-Z]{1,4}T[)\]]|(?:UTC|GMT) ?[-+]?\d|(?:Europe|America|Asia|Africa)/"
)
_ZONE_CELL = re.compile(r"[-+]\d\d:\d\d|(UTC|GMT).{0,7}|[A-Z]{2,3}T|MES?Z|[A-Z]\w+/[\w/+-]+")


@dataclass(frozen=True)
class Statement:
    """Words of a file about its zone."""

    words: str
    zone: Zone | None
    """None if the words were not understood."""
    sure: bool = True
    """The words are about the times, and not merely about the place."""


def stated_in_labels(labels: Sequence[str]) -> Statement | None:
    """Finds a zone in the time column's name, unit or description."""
    for label in labels:
        if zone := zone_in(label):
            return Statement(label, zone)
        if (found := re.search(r"[(\[]([-+]\d[\d.:]* ?h?)[)\]]", label)) and (zone := zone_in(found[1], whole=True)):
            return Statement(label, zone)
    unknown = next((label for label in labels if _LIKE_A_ZONE.search(label) or _LOCAL.search(label)), None)
    return Statement(unknown, None) if unknown else None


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
            yield 4, Statement(line, zone_in(value, whole=True) or zone_in(value.split()[0], whole=True, key=line))
        elif _A_MOMENT.search(line):  # the zone of the export's own time need not be that of the data
            continue
        elif zone := zone_in(line):
            if _ABOUT_TIMES.search(line) or _ZONE_CELL.fullmatch(line):
                yield 2, Statement(line, zone)
            elif re.search(r"UTC|GMT|\w/\w", line):
                yield 5, Statement(line, zone, sure=False)
        elif _ABOUT_TIMES.search(line) and re.search(
            r"local (standard )?time|are local|ortszeit|lokalzeit", line, re.I
        ):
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


def zone_column(grid: Grid, time_columns: Sequence[int]) -> int | None:
    """Finds the column that gives each row's zone: by its name, or by holding zones right after the time."""
    for index, name in enumerate(grid.names):
        if index in time_columns:
            continue
        named = re.search(_ZONE_WORD, name, re.IGNORECASE)
        if not (named or index - 1 in time_columns or bare(name) in ("zone", "offset", "timeoffset", "utc")):
            continue
        seen = set(grid.seen(index)[:30])
        if seen and (named or all(_ZONE_CELL.fullmatch(cell) and zone_in(cell, whole=True) for cell in seen)):
            return index
    return None
