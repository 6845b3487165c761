"""A farm's report as plain text."""

import textwrap
from collections.abc import Iterator

from service.plots.chart import words
from service.reports.cells import Table, percent, rate
from service.reports.farm_report import ACTIONS, SPARES_NOTE, FarmReport

_WIDTH = 116
_MOST_WARNINGS = 30


def printable(text: str) -> str:
    """Blanks unprintable characters, as a name from a file must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _wrapped(text: str, lead: str = "") -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False)


def _table(table: Table) -> Iterator[str]:
    rows = [table.header, *([f"! {cell.text}" if cell.alert else cell.text for cell in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        yield "  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])])


def report_text(report: FarmReport) -> str:
    farm = report.farm
    lines = [f"{report.title}: {report.span}", "", "Needs attention" if farm.attention else "Nothing needs attention."]
    for item in report.attention:
        subject = f"{item.turbine}, {words(item.subassembly)}" if item.subassembly else item.turbine
        lines += _wrapped(f"{ACTIONS[item.action]}: {subject}. {item.reason}", "! ")
    lines += _wrapped(report.sisters_note)
    lines += ["", "Life used, and the coming year", *_table(report.turbine_table()), *_wrapped(report.life_note)]
    lines += ["", "The farm's coming year, all turbines together", *_table(report.subassembly_table(whole=False))]
    lines += _wrapped(
        f"With all other subassemblies: {rate(farm.failures_per_year)} failures, of which "
        f"{rate(farm.major_failures_per_year)} major; a chance of {percent(farm.major_failure_probability)} of a major "
        f"one; {report.money(farm.money_at_risk)} at risk."
    )
    lines += _wrapped(f"{report.risk_note} {SPARES_NOTE}")
    if logs := report.logs:
        lines += ["", logs.title, *_table(logs.availability_table()), *_wrapped(logs.note)]
        lines += ["", "The greatest causes of downtime", *_table(logs.cause_table())] * bool(logs.availability.causes)
        lines += ["", *_wrapped(logs.outlook)] * bool(logs.outlook)
    lines += [
        "",
        *_wrapped("; ".join(f"{name}: {', '.join(own)}" for name, own in report.signals.items()), "Signals  "),
    ]
    lines += ["", "Warnings"] * bool(report.other_warnings)
    for notice in report.other_warnings[:_MOST_WARNINGS]:
        lines += _wrapped(f"{notice.code}: {notice.message}", "- ")
    if (more := len(report.other_warnings) - _MOST_WARNINGS) > 0:
        lines.append(f"... and {more} more, which the HTML report lists.")
    return "\n".join(map(printable, lines))
