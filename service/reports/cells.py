"""The tables of a report, and how their figures are written."""

from collections.abc import Iterable
from typing import NamedTuple

from engine.turbines.turbine_reliability import TurbineRecord
from service.formats.number_format import figure


class Cell(NamedTuple):
    text: str
    alert: bool = False


class Table(NamedTuple):
    header: list[str]
    rows: list[list[Cell]]


def percent(share: float) -> str:
    return "<0.1 %" if 0 < share < 0.001 else ">99 %" if 0.99 < share < 1 else f"{figure(100 * share, 2)} %"


def rate(per_year: float | None) -> str:
    """Writes a rate per year in two digits, down to 0.0001; below that, the digits of a model's tail mean nothing."""
    return "–" if per_year is None else "<0.0001" if 0 < per_year < 1e-4 else f"{float(f'{per_year:.2g}'):g}"


def money(amount: float) -> str:
    return f"{float(f'{amount:.2g}'):,.0f}"


def currency_sign(records: Iterable[TurbineRecord]) -> str:
    """Gives the sign of the assumed costs. Those that a user gave are in a currency that is not known."""
    given = (
        (record.turbine_type and record.turbine_type.costs) or any(part.costs for part, _ in record.parts.values())
        for record in records
    )
    return "" if any(given) else "€"
