"""The ways in which dates and clocks are spelt, and the rewrites that bring them all to one form.

Every pattern here is valid both in Python, which judges single cells, and in Polars, which parses whole columns.
"""

# ruff: noqa: RUF001 (other scripts are the subject here)

import re

import polars as pl


def _numbered(lines: tuple[str, ...], first: int) -> dict[str, int]:
    return {name: number for number, names in enumerate(lines, first) for name in names.split()}


# English, German, Danish, Norwegian, Swedish, Dutch, French, Spanish, Italian, Portuguese, Polish, Turkish
# and Russian.
MONTHS = _numbered(
    (
        "jan january januar januari janv janvier ene enero gen gennaio janeiro jän jänner",
        "feb february februar februari fév févr février febrero febbraio fev fevereiro",
        "mar march mär märz mrz marts mars mrt maart marzo março",
        "apr april avr avril abr abril aprile",
        "may mai maj mei mayo mag maggio maio",
        "jun june juni juin junio giu giugno junho",
        "jul july juli juil juillet julio lug luglio julho",
        "aug august augusti augustus aoû août ago agosto",
        "sep sept september septembre septiembre set settembre setembro",
        "oct october okt oktober octobre octubre ott ottobre out outubro",
        "nov november novembre noviembre novembro",
        "dec december dez dezember des desember déc décembre dic diciembre dicembre dezembro",
    ),
    1,
) | _numbered(
    (
        "sty styczeń stycznia oca ocak янв январь января",
        "lut luty lutego şub şubat фев февраль февраля",
        "marzec marca mart мар март марта",
        "kwi kwiecień kwietnia nis nisan апр апрель апреля",
        "maja mayıs май мая",
        "cze czerwiec czerwca haz haziran июн июнь июня",
        "lip lipiec lipca tem temmuz июл июль июля",
        "sie sierpień sierpnia ağu ağustos авг август августа",
        "wrz wrzesień września eyl eylül сен сентябрь сентября",
        "paź październik października eki ekim окт октябрь октября",
        "lis listopada kas kasım ноя ноябрь ноября",
        "gru grudzień grudnia ara aralık дек декабрь декабря",
    ),
    1,
)
WEEKDAYS = _numbered(
    (
        "mon monday mo montag ma man mandag mån måndag maandag lu lun lundi lunes lunedì seg segunda",
        "tue tues tuesday tu di dienstag ti tir tirs tirsdag tis tisdag dinsdag mardi martes martedì ter terça",
        "wed wednesday we mi mittwoch ons onsdag wo woensdag mer mercredi mié miércoles mercoledì qua quarta",
        "thu thur thurs thursday th do donnerstag tor tors torsdag donderdag jeu jeudi jue jueves gio giovedì quinta",
        "fri friday fr freitag fre fredag vr vrijdag ven vendredi vie viernes venerdì sex sexta",
        "sat saturday sa samstag lør lørdag lör lördag za zaterdag sam samedi sáb sábado sab sabato",
        "sun sunday su so sonntag søn søndag sön söndag zo zondag dim dimanche dom domingo domenica",
    ),
    0,
)
"""Monday is 0."""
MONTH = "|".join(sorted(MONTHS, key=len, reverse=True))
WEEKDAY = "|".join(sorted(WEEKDAYS, key=len, reverse=True))
MORNING = r"a\.? ?m\.?|vorm\.?|fm|上午|午前|오전|π\.?μ\.?"
AFTERNOON = r"p\.? ?m\.?|nachm\.?|em|下午|午後|오후|μ\.?μ\.?"

WORD = "[a-zà-žа-я]{3,12}"
_HALF = r"(?: ?[ap]m)?"
_CLOCK = rf"[0-9]{{1,2}}:[0-9]{{2}}(?::[0-9]{{2}}(?:[.,][0-9]+)?)?{_HALF}"
_ZONE = r"(?: ?(?:z|[a-z]{2,4}t|utc|mes?z))?(?: ?[-+][0-9]{2}:?[0-9]{2})?"
_DATE = rf"(?:[0-9]{{1,4}}|{WORD})[-/._, ]+(?:[0-9]{{1,2}}|{WORD})[-/._, ]+[0-9]{{1,4}}"
_AFTER_CLOCK = r"( ?[ap]m| ?[a-z]{1,5}| ?\+.*| -[0-9:]{4,5}|-[0-9]{2}:?[0-9]{2})?$"
# Each applies to the result of those before it, in lower case.
_REWRITES = (
    (r"(z|[-+][0-9]{2}:?[0-9]{2}) ?(?:\[[a-z_]+/[a-z_/]+\]|\([^0-9]{5,}\))$", "${1}"),  # the offset says it all
    (r"^\{ts |^b'|^timestamp\(|\b(?:l?dt|tod|d)#|(^| )(?:0 days |pt)([0-9]{1,2}[:h][0-9]{2})", "${1}${2}"),
    (r"""["'`#=‘’“”<>{}()\[\]]""", " "),
    (r"[\s@|;]+", " "),
    (r"^ | $", ""),
    (r"[−\\]", "-"),
    (rf"(^|[ ,])(?:{WEEKDAY}|qui|星期.|周.|[月火水木金土日]曜?日?)(?:-feira)?[.,]*(?: |$)", "${1}"),
    (r"^mar[.,]* ([0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]|[0-9]{1,2} (?:de )?[a-zà-ü]{3})", "${1}"),  # a Tuesday
    (r"([0-9])(?:st|nd|rd|th|er|º)\b", "${1}"),
    (r"(?:^| )(?:de|del|of|the|den|at|um|à|às|a las|alle|ore|om|kl\.?|klo|г\.|r\.) ", " "),
    (r"[年月년월] ?", "-"),
    (r"[日일] ?", " "),
    (r"([0-9]) ?[h時时点시] ?([0-9]{2}) ?(?:min|mn|m|分|분|:) ?([0-9]{2}) ?[s秒초]?", "${1}:${2}:${3}"),
    (r"([0-9]) ?[hu時时点시] ?([0-9]{2})(?: ?(?:min|mn|m\b|分|분))?", "${1}:${2}"),
    (r"(^|[ t])([0-9]{1,2}) ?(?:h|uhr|時|时|시)$", "${1}${2}:00"),
    (r"([0-9]) ?(?:uhr|uur|hrs?|hs|h|ч)\b\.?", "${1}"),
    (rf"(^|[0-9 ])(?:{MORNING})($|[ 0-9])", "${1}am${2}"),
    (rf"(^|[0-9 ])(?:{AFTERNOON})($|[ 0-9])", "${1}pm${2}"),
    (r"(:[0-9]{2}) ?([ap])$", "${1}${2}m"),
    (r"(^| )([ap]m) ?([0-9]{1,2}:[0-9:]+)$", "${1}${3}${2}"),
    (r" +", " "),
    (r"^[ ,]+|[ ,]+$", ""),
    (r"^([0-9]{4}):([0-9]{2}):([0-9]{2})", "${1}-${2}-${3}"),
    (rf"^([a-z]{{3}}) ([0-9]{{1,2}}) ({_CLOCK}{_ZONE}) ([0-9]{{4}})$", "${1} ${2} ${4} ${3}"),
    (r"^([0-9]{1,2})\.?([0-9]{2}) ([0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{4}|[0-9]{4}-[-0-9]{5})$", "${3} ${1}:${2}"),
    (r"^([0-2][0-9][0-5][0-9](?:[0-5][0-9])?) (20[0-9]{2}[01][0-9][0-3][0-9])$", "${2} ${1}"),
    (r"^([0-9]{4}/[0-9]{2}/[0-9]{2})/([0-9]{2})/([0-9]{2})$", "${1} ${2}:${3}"),
    (r"^([0-9.]{7,8}) ([0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{4}|[0-9]{4}-[-0-9]{5})$", "${2} ${1}"),
    (rf"^({_CLOCK}{_ZONE})(?:,? | - |_| on )({_DATE}|[0-9]{{8}})( [a-z]{{3,4}})?$", "${2} ${1}${3}"),
    # Of an interval, the start is kept. One that could also be an offset is left for the whole column to decide.
    (rf"({_CLOCK}) ?(?:-|–|/|~|to|bis) ?{_DATE}[t ]{_CLOCK}({_ZONE})$", "${1}${2}"),
    (rf"({_CLOCK}{_ZONE}) ?(?:-|–|/|~|to|bis) ?{_DATE}[t ]{_CLOCK}{_ZONE}$", "${1}"),
    (rf"({_CLOCK})(?: - | ?(?:–|~|/|\.\.+|to|bis) ?)[0-9]{{1,2}}:[0-9:]+( [a-z]{{3,4}})?$", "${1}${2}"),
    (r"(:[0-9]{2})-[0-9]{1,2}:[0-9]{2}:[0-9]{2}$", "${1}"),
    (rf"([0-9] ?[ap]m) ?(?:-|–|to) ?{_CLOCK}$", "${1}"),
    (r"^((?:19|20|21)[0-9]{2})(0[1-9]|1[0-2])([0-3][0-9])[-t _:.]?([0-9]|$)", "${1}-${2}-${3} ${4}"),
    (r"^([0-9]{2})([0-9]{2})((?:19|20)[0-9]{2}|[0-9]{2})[-t _]([0-9])", "${1}/${2}/${3} ${4}"),
    (rf"^([0-9]{{4}})({MONTH})([0-9]{{2}})", "${1} ${2} ${3} "),
    (rf"^([0-9]{{1,2}})({MONTH})([0-9]{{4}}|[0-9]{{2}})", "${1} ${2} ${3} "),
    (rf"^({_DATE}) ?[:./]([0-9]{{2}}[:.][0-9]{{2}})", "${1} ${2}"),
    (r"(:[0-9]{2}:[0-9]{2}):([0-9]{3})", "${1}.${2}"),
    (
        rf"^({_DATE})[-t _]+([0-9]{{2}})[-_ ]?([0-9]{{2}})[-_ ]?([0-9]{{2}}(?:\.[0-9]+)?){_AFTER_CLOCK}",
        "${1} ${2}:${3}:${4}${5}",
    ),
    (rf"^({_DATE})[-t _]+([0-9]{{1,2}})[_ ]?([0-9]{{2}}){_AFTER_CLOCK}", "${1} ${2}:${3}${4}"),
    (r"^ +| +$", ""),
)
_FOR_CELLS = [(re.compile(old), re.sub(r"\$\{(\d)\}", r"\\g<\1>", new)) for old, new in _REWRITES]


def tidy(cell: str) -> str:
    """Rewrites one date or clock into the common form."""
    cell = cell.lower()
    for pattern, replacement in _FOR_CELLS:
        cell = pattern.sub(replacement, cell)
    return cell


def tidy_column(cells: pl.Series) -> pl.Series:
    """Rewrites a column of dates, in lower case, into the common form."""
    for pattern, replacement in _REWRITES:
        cells = cells.str.replace_all(pattern, replacement)
    return cells
