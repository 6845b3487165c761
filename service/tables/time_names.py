"""What a column's name says about the times in it."""

import re
from functools import lru_cache

from service.tables.cells import bare, names_time

YEAR = r"y{2,4}|yr|year|jahr|jjjj|år|année|annee|an|año|ano|anno|jaar|rok|vuosi|y\u0131l|год|年"
MONTH = r"mm|mo|mon|month|monat|måned|månad|mois|mes|mês|mese|maand|miesiąc|kuukausi|kk|ay|месяц|月"
DAY = r"dd|dy|day|dayofmonth|tag|tt|dag|jour|d[ií]a|giorno|dzień|päivä|pv|gün|день|日"
DAY_OF_YEAR = r"doy|dayofyear|julianday|juliandate|jday|yday|daynumber|dayno|jd|tagdesjahres"
HOUR = (
    r"hh|hr|h|he|hour|hourofday|hourending|hourbeginning|hourminute|hrmn|hrmin|hhmm|hhmmss|stunde|heure|hora|ora|uur"
    r"|timme|tunti|godzina|godz|hodina|óra|saat|tund|valanda|stunda|ura|oră|giờ|jam|час|ώρα|时|時|小时|시"
)
MINUTE = r"mm|mn|mi|min|minutes?|minut[aoty]?|minuut|minuutti|dakika|минута|分"
SECOND = r"ss|sec|seconds?|sekunde?|seconde|segundo|secondo|秒"
_CLOCK = (
    r"time|timeofday|tod|clock|clocktime|zeit|uhrzeit|uhr|tid|tidspunkt|klokken|klokkeslæt|klokkeslett|klockslag|kl"
    r"|klo|aika|kellonaika|tijd|tijdstip|orario|hor[aá]rio|czas|čas|idő|zaman|kell|kellaaeg|laikas|laiks|vrijeme|waktu|время|时间|時間|時刻|시간"
    r"|(sec|second|min|minute)s?(of|since)(day|midnight)"
)
_DATE = r"date|datum|dato|data|fecha|päivämäärä|pvm|tarih|dátum|дата|ημερομηνία|日期|日付|날짜|yyyymmdd|yymmdd"
_AFFIX = r"(?:utc|gmt|local|lst|lt|rtm|ces?t|mes?z|[ecmp][sd]t)?"
_HOURS = r"hours|horas|heures|stunden"  # of the day, or of operation
_OTHER_EVENT = re.compile(
    r"modif|creat|updat|chang|edit|export|import|insert|ingest|upload|download|receiv|sync|saved|print|process"
    r"|commission|install|calibr|servic|maint|inspect|warrant|\bcod\b|\blast\b|\bnext\b|\bprev|\back|reset|issue"
    r"|\bt?(max|min)(imum)?\b|\btm[xn]\b|\bt mx\b|\bt mn\b|\bm[aá]xim|peak|gust|\bhigh|\bhi\b|\blow|sunrise|sunset"
    r"|racha|rafale|rajada|manufact|generated|retriev|queried|\bdb\b"
    r"|änder|aender|erstell|inbetrieb|wartung|letzte|spitze|böe|mise en|mise à|puesta|actualiz|ændret|idrift|gewijzigd"
)
_DURATION = re.compile(
    r"dura[tcçz]|dauer|duur|durée|duree|varighed|varighet|kesto|trwania|süre|длительн|时长|length|länge|\bspan\b"
    r"|\b(down|up|run|running|idle|lost|operating|operation|production|repair|response|total|on|off|ok) ?time"
    r"|\b(wait|waiting|averaging|cycle) ?time|\b(dur|ttr)\b|varaktig|curtailed|tiempo parad"
    r"|\btime (lost|spent|in|to|since|on|off|online|offline|running|stopped)\b(?! (utc|gmt))|outage|standstill"
    r"|(stillstand|ausfall|lauf|betrieb|stör)s?(zeit|stunden)|stillstand|(drifts?|stop|nede)tid|stilstand|elapsed"
    r"|temps d|tiempo de|tempo d|availab|delay|\bmt(tr|bf)\b"
    rf"|\b({_HOURS})\b"
)
_START = re.compile(r"start|begin|\bfrom\b|\bvon\b|anfang|d[ée]but|in[ií][cz]io|desde|\bfra\b|\bvan\b|detect|occur")
_END = re.compile(r"\b(end|ende|ending|to|bis|fin|fine|fim|hasta|til|tot|slut|stop|until)\b|end(time|date|zeit)")


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])).lower().strip()


def names_part(name: str, pattern: str) -> bool:
    """Tells whether a name is that of one part of a time, such as `HOUR`, with or without a zone."""
    return bool(re.fullmatch(rf"{_AFFIX}(?:{pattern}){_AFFIX}", bare(name)))


@lru_cache(maxsize=4096)
def names_clock(name: str) -> bool:
    """Tells whether a name is plainly that of the time of day. A capital H alone is a height."""
    return names_part(name, f"{_CLOCK}|{HOUR}") and not re.match(r"H\s*($|[(\[])", name)


@lru_cache(maxsize=4096)
def mentions_clock(name: str) -> bool:
    """Tells whether a name has a word for the time of day and none for a date, as "Reading time" has."""
    return names_clock(name) or (
        bool(re.search(rf"\b({_CLOCK}|hour|heure|hora)\b", _words(name))) and not names_date(name)
    )


def names_hours(name: str) -> bool:
    """Tells whether a name may be that of the hours of the day as well as of a number of hours."""
    return names_part(name, f"{_HOURS}|time(on|off)")


def names_day_alone(name: str) -> bool:
    """Tells whether a name is that of a date without its time of day."""
    return names_date(name) and not re.search(rf"time|zeit|stamp|\b({_CLOCK}|{HOUR})\b", _words(name))


@lru_cache(maxsize=4096)
def names_date(name: str) -> bool:
    """Tells whether a name has a word for a date in it."""
    return names_part(name, f"{_DATE}|{DAY}") or bool(re.search(r"\b(date|fecha|dato)\b|datum|mmdd|ddmm", _words(name)))


def names_duration(name: str) -> bool:
    """Tells whether a name is that of a length of time, which may be written like a time of day."""
    words = _words(re.sub(r"[(\[].*?([)\]]|$)", " ", name))
    is_moment = re.search(r"\b(start|begin|beginn|anfang|d[ée]but|in[ií][cz]io|end|ende)\b", words)
    return bool(_DURATION.search(words)) and not (
        is_moment and not re.search("dura|dauer|time (to|since)|delay", words)
    )


def names_other_event(name: str) -> bool:
    """Tells whether a name is that of the time of something other than the row's sample, such as its export."""
    return bool(_OTHER_EVENT.search(_words(re.sub(r"[(\[].*|\d+[ _-]?min", "", name))))


def names_end(name: str) -> bool:
    return bool(_END.search(_words(name))) and not _START.search(_words(name))


@lru_cache(maxsize=4096)
def names_any_time(name: str) -> bool:
    """Tells whether a name is plainly that of a time, a date or a part of one."""
    joined = rf"(?:{_DATE})(?:and|und|et|y|e|i|og|и)?(?:{_CLOCK}|{HOUR})"
    return names_time(name) or names_clock(name) or names_part(name, f"{_DATE}|{YEAR}|{joined}")


@lru_cache(maxsize=4096)
def name_weight(name: str) -> float:
    """Weighs a name as evidence that its column holds the time of each row."""
    if names_other_event(name):
        return -4.0
    if names_end(name):
        return -0.5
    if names_any_time(name):
        return 3.0 if len(bare(name)) <= len("dateandtime") or not _START.search(_words(name)) else 2.5
    if _START.search(_words(name)):
        return 1.25
    timely = rf"\b({_CLOCK}|{HOUR}|period|interval|dtg|logged|recorded|measured)\b|stamp\b|stempel|ed at$"
    return 1.0 if names_date(name) or re.search(timely, _words(name)) else 0.0
