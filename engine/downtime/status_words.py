"""What the words of status logs usually mean. The patterns are our own, from the logs of five makers."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

from engine.turbines.status_rules import Category, Meaning

_Key = TypeVar("_Key")


def _compiled(patterns: Mapping[_Key, str]) -> dict[_Key, re.Pattern[str]]:
    return {key: re.compile(pattern) for key, pattern in patterns.items()}


_STATUSES: dict[Meaning, re.Pattern[str]] = _compiled(
    {
        "stop": r"(turbine )?(stop(p|ped)?|paused?|shut ?down|standstill|down(time)?|outage|(un|not )available"
        r"|stillstand"
        r"|arret|parada|maintenance|service|repair|wartung|emergency( stop)?"
        r"|fault(ed)?|error|alarm|trip(ped)?|failure|critical|fatal|storung|fehler|defaut|panne|alarme|alarma|averia"
        r"|fallo|falha|avaria|paragem|mantenimiento|out of service|hors service)",
        "message": r"warn(ing|ung|meldung)?(( level| class)? x)?"
        r"|info(rmation(al)?)?|message|meldung|notice|notification|event|log|debug|comment"
        r"|alert|note|hinweis|avertissement|aviso|advertencia|informacion|curtail(ed|ment)|derat(ed|ing)",
        "no_data": r"communication|no (data|connection|communication)|communication (loss|lost|error|fault)|offline",
        "running": r"run(ning)?|ok|okay|normal( operation)?|operat(ing|ion(al)?)|generating|online"
        r"|(power |in |en )?produc(ing|tion)|(grid|mains|in) operation"
        r"|available|ready|idl(e|ing)|(in )?betrieb|(full|partial|part) load|(grid )?connected|start(ing| ?up)|run up"
        r"|(betriebs)?bereit|(en )?marche|(en )?marcha|produccion|producao|(in|en) service",
    }
)
_RUNNING = re.compile(
    r"(turbine |wec |wtg |rtu |system |anlage )*(is )?(run|running( again)?|ok|in operation|operational|operating"
    r"|producing|in production|in betrieb|start(ing|ed| ?up|et)?|restart(ed)?|ready|(betriebs)?bereit"
    r"|no (errors?|faults?)|mains operation)( [x ]+)?"
    r"|(turbine )?(back (in|to)|return(ed|ing)? to|resum(ed|ing)) (normal )?(operation|production|service)"
    r"|(?!.*\b(not?|out of|left|leaving|end of|from)\b)(.* )?normal operation"
    r"|turbine (in operation|operational|starting|during storm control)\b.*"
)
_CALM = re.compile(
    r"wind (speed )?too? low|(lack|absence) of wind\b|\b(low|no|insufficient|wait(ing)? for) wind(speed)?\b"
    r"(?! (speed )?(sensor|signal|direction|data|measure|vane))"
    r"|wind (below )?(start wind|cut in)|\bcalm\b|windmangel|flaute"
    r"|manque de vent|vent faible|falta de v(i)?ento"
)
_OVER = re.compile(r"\bstop( \w+)? (released?|reset|cleared|acknowledged|cancell?ed|ended|removed|ok|inactive)\b")
_ROUTINE = re.compile(
    r"inspect|\bservice\b|maintenance|wartung|preventi|\bclean|oil (change|sampl)|greasing|\baudit|torque check"
)
_NO_FAULT = re.compile(r"\b(no|without) (faults?|errors?|defects?|damages?|leak\w*)")
_BARE_STOP = re.compile(r"(stop|stopped|pause|paused|emergency|shutdown)( x| k?w| rpm)*")
_STOPPED = re.compile(
    rf"{_BARE_STOP.pattern}"
    r"|(.* )?((turbine|wec|wtg) (is )?(stopped|stop|tripped|shut down)|(manual|emergency|remote) stop)( .*)?"
)
_NO_DATA = re.compile(r"(data )?communication (unavailable|loss|lost)|no (data|connection)$")
_ASIDE = re.compile(r"^remote (control|monitoring)|\blog ?(in|out)\b|^(warning|info(rmation)?)\b|time (sync|set)")
_DERATED = r"partial performance|curtail|derat|set ?point|power (limit|reduc)|reduced (power|operation)|noise reduc"

_CATEGORY_NAMES: dict[Category, re.Pattern[str]] = _compiled(
    {
        "full_performance": r"full perf|^(ok|normal|running|available|generating|operat\w+|warnings?|info\w*|none)$"
        r"|^(in|en) service$|\bnon ?stopping",
        "partial_performance": _DERATED,
        "force_majeure": r"force majeure",
        "suspended": r"suspended",
        "planned_corrective_action": r"planned (corrective|repair)|retrofit|upgrade",
        "forced_outage": r"forced|un(planned|scheduled)|corrective|repair|breakdown",
        "out_of_electrical_specification": r"electrical spec|\bgrid\b|utility|\bmains\b|\bnetz",
        "out_of_environmental_specification": r"environment|weather|climate|\bic(e|ing)\b|(high|low) wind|storm",
        "scheduled_maintenance": r"maint|servic|inspection|scheduled|planned|preventi|wartung|mantenim",
        "requested_shutdown": r"request|owner|customer|external|remote stop|shadow|\bbats?\b|\bbirds?\b",
        "technical_standby": r"stand ?by|\btests?\b|unwind|untwist",
    }
)
_FAULT = (
    r"fault|err(or)?\b|fail|defect|malfunction|overload|trip|blown|broken|damage|leak|time ?out|too (high|low)"
    r"|over ?(speed|temp|heat|current)|high (\w+ )?temp|emergency|safety chain|storung|fehler|\balarm"
    r"|defaut|\bpanne|fallo|averia|falha|avaria"
)
_CAUSES: dict[Category, re.Pattern[str]] = _compiled(
    {
        "partial_performance": _DERATED,
        "out_of_electrical_specification": r"(grid|mains) (loss|fail|outage|error|fault|drop|break)|loss of (grid|main)"
        r"|netzausfall|netzfehler|(grid|mains) (over|under) ?(volt|freq)|low voltage l|^(over|under) ?voltage$",
        "out_of_environmental_specification": r"\bic(e|ing)\b|eisansatz|\bstorm\b|\bsturm|(high|max|maximum) wind"
        r"|wind (speed )?too high|cut out wind|lightning|(ambient|outside) temp",
        "forced_outage": _FAULT,
        "scheduled_maintenance": r"maintenance|\bservice\b|inspection|wartung|on site|on keyboard|control cabinet"
        r"|manual (stop|brake)$|turbine stopped local",
        "requested_shutdown": r"remote stop|over rcs|park master|shadow|\bbats?\b|\bbirds?\b|external(ly)? stop"
        r"|turbine stopped (scada|remote)|grid operator|requested",
        "technical_standby": r"\btest\b|unwind|untwist|outyaw|cable twist|calibrat|heating|warm up|flushing"
        r"|lubrication cycle",
    }
)
_SUBASSEMBLIES = _compiled(
    {
        "safety": r"safety (chain|system|line)|emergency (stop|circuit|button)|overspeed|\b(fire|smoke)\b|fault bk",
        "pitch_hydraulics": r"pitch|hydr|accumulator|working ?pressure|battery (voltage )?axis|blade (angle|control)"
        r"|fault (pt|battery)",
        "yaw_system": r"\byaw|azimuth|cable ?twist|fault az",
        "main_bearing": r"(main|rotor) (shaft )?bearing|main shaft|hauptlager",
        "converter": r"converter|inverter|igbt|umrichter|dc (link|bus)|rectifier|chopper|crowbar|feeding fault"
        r"|semiconductor|fault fc",
        "transformer": r"transf|trafo",
        "gearbox": r"gear|getriebe|drive ?train|fault gb",
        "generator": r"generator|\bgen\b|stator|slip ?ring|excitation|brushes|fault gn",
        "blades": r"\bblades?\b|rotorblatt",
        "hub": r"\bhub\b|spinner",
        "sensors": r"anemometer|\bvane\b|sensor|encoder|wind measurement",
        "tower": r"tower|foundation|\bturm",
        "contactors_breakers": r"contactor|breaker|relay|switchgear",
        "heaters_coolers": r"heater|cooler|cooling|\bfans?\b",
        "lubrication_cooling": r"grease|lubric|coolant|\boil\b",
        "pumps_motors": r"\bpumps?\b|\bmotors?\b",
        "controls": r"controller|control system|\bplc\b|software|\bcontrols\b|watchdog|\bups\b",
        "electrical_components": r"electric(al)?( components?| system)?$|\bcables?\b|\bfuses?\b|power supply",
        "other_components": r"brake",
    }
)


@lru_cache(maxsize=65536)
def plain(text: str) -> str:
    """A text in lower-case words without accents or signs, with x for each number."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKD", text))
    numbered = re.sub(r"[-+]?\d[\d.,]*", " x ", spaced.encode("ascii", "ignore").decode().lower())
    return " ".join(re.findall(r"[a-z]+", numbered))


def _first(patterns: Mapping[_Key, re.Pattern[str]], words: str) -> _Key | None:
    return next((key for key, pattern in patterns.items() if pattern.search(words)), None)


def meaning_of_status(words: str) -> Meaning | None:
    """What a status of one or two `plain` words says, such as "Stop" or "Warning"."""
    return next((meaning for meaning, pattern in _STATUSES.items() if pattern.fullmatch(words)), None)


def meaning_of_text(words: str) -> Meaning | None:
    """What a message in `plain` words says of the turbine as a whole, if it does."""
    if _RUNNING.fullmatch(words) or is_calm(words):
        return "running"
    if _NO_DATA.match(words):
        return "no_data"
    if _OVER.search(words):
        return "message"
    return "stop" if _STOPPED.fullmatch(words) else "message" if _ASIDE.search(words) else None


def is_bare_stop(words: str) -> bool:
    """Whether a message says that the turbine stopped, and not why."""
    return bool(_BARE_STOP.fullmatch(words))


def tells_of_stop(words: str) -> bool:
    """Whether a text has a word for standing still."""
    return bool(re.search(r"\b(stop|stopped|paused?|shut ?down|standstill)\b", words))


def is_calm(words: str) -> bool:
    """Whether a text says that the turbine only waits for wind."""
    return bool(_CALM.search(words)) and not (is_fault(_CALM.sub("", words)) or _ROUTINE.search(words))


def is_routine(words: str) -> bool:
    """Whether a logbook's row tells of upkeep, and of no fault."""
    return bool(_ROUTINE.search(words)) and not is_fault(_NO_FAULT.sub("", words))


def is_derated(words: str) -> bool:
    return bool(_CAUSES["partial_performance"].search(words))


def is_fault(words: str) -> bool:
    return bool(_CAUSES["forced_outage"].search(words))


def category_named(words: str) -> Category | None:
    """The category that a log's own name for one stands for."""
    if re.search(r"\bwarn", words) or _NO_FAULT.fullmatch(words):
        return "full_performance"
    return _first(_CATEGORY_NAMES, words) or ("forced_outage" if is_fault(words) else None)


def category_of_cause(words: str) -> Category | None:
    """The category that a stop's message suggests."""
    return _first(_CAUSES, words)


def subassembly_of(words: str) -> str | None:
    """The subassembly that a message names. Of a part and its fan, oil or sensor, it is the part."""
    return _first(_SUBASSEMBLIES, words)
