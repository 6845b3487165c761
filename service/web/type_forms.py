"""Between a turbine type or a farm's settings and the fields of their forms."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from engine.base.errors import AnalysisError
from engine.monitoring.units import find_unit
from engine.structural.targets import target_beta
from engine.turbines.column_names import ROLES
from engine.turbines.field_rates import OFFSHORE_RATES
from engine.turbines.signals import role_of
from engine.turbines.turbine_type import TurbineType
from service.fleet.farms import FarmSettings
from service.formats import json_body
from service.web.forms import Filled

CLASSES = [wind + turbulence for wind in ("I", "II", "III") for turbulence in ("A+", "A", "B", "C")]
OWN_CLASS = "S"
"""Stands for a design wind that was given by its values, which the form keeps as it is."""
_NUMBERS = (
    "rated_power_kw",
    "design_life_years",
    "cut_in_m_s",
    "cut_out_m_s",
    "rotor_diameter_m",
    "rated_rotor_speed_rpm",
)


class SignalRow(NamedTuple):
    signal: str
    column: str
    unit: str
    """The unit that was given for the column; empty if its name, or the default, tells."""
    implied_unit: str
    units: list[str]


def signal_rows(design: TurbineType, found: Mapping[str, str]) -> list[SignalRow]:
    """Lists every signal with the column that serves as it: by the type's word, or else as it was `found`."""
    stated = set(map(role_of, design.signals))
    columns = {signal: own for signal, own in found.items() if role_of(signal) not in stated} | design.signals
    order, rows = list(ROLES), []
    for signal in sorted({*ROLES, *columns}, key=lambda own: (order.index(role_of(own)), own != role_of(own), own)):
        column, units = columns.get(signal) or "", list(ROLES[role_of(signal)].conversions)
        implied = named if (named := find_unit(column)[0]) in units else units[0]
        rows.append(SignalRow(signal, column, design.units.get(column, ""), implied, [*units]))
    return rows


def signal_fields(rows: list[SignalRow]) -> Iterator[tuple[str, object]]:
    for row in rows:
        yield from ((f"signals/{row.signal}", row.column), (f"units/{row.signal}", row.unit))


def with_signals(design: TurbineType, shown: list[SignalRow], form: Filled) -> TurbineType:
    """Takes in the signals and units of a form. What was left as it was `shown` goes on being recognised."""
    rows = [row for row in shown if form.has(f"signals/{row.signal}")]
    chosen = {row.signal: form[f"signals/{row.signal}"] for row in rows}
    chosen |= {row.signal: row.column for row in rows if chosen[row.signal] == row.column.strip()}
    json_body.validate(TurbineType, dict(design) | {"signals": {name: own or None for name, own in chosen.items()}})
    # Stating one of a part's sensors ends the recognition of its others, so all of them are stated.
    changed = {role_of(row.signal) for row in rows if chosen[row.signal] != row.column}
    signals = design.signals | {name: own or None for name, own in chosen.items() if role_of(name) in changed}
    units: dict[str, str] = {own: unit for own, unit in design.units.items() if own not in chosen.values()}
    for row in rows:
        if unit := form[f"units/{row.signal}"]:
            if unit not in row.units or not chosen[row.signal]:
                raise AnalysisError("Choose the signal's column, and one of its units.", "units", row.signal)
            units[chosen[row.signal]] = unit
    return json_body.validate(TurbineType, dict(design) | {"signals": signals, "units": units})


def priced(design: TurbineType) -> list[str]:
    """Lists what may be given costs: the type's components, and then the other subassemblies."""
    return list(dict.fromkeys([*design.templates, *OFFSHORE_RATES]))


def _beta(design: TurbineType, name: str) -> float | None:
    return None if (target := design.templates[name].target) is None else target_beta(target)


def type_fields(design: TurbineType) -> Iterator[tuple[str, object]]:
    yield from ((name, getattr(design, name)) for name in _NUMBERS)
    yield "iec_class", design.iec_class if isinstance(design.iec_class, str) else OWN_CLASS
    yield "direct_drive", "true" * design.direct_drive
    yield from ((f"costs/{name}/{kind}", cost) for name, costs in design.costs.items() for kind, cost in costs)
    yield from ((f"targets/{name}", _beta(design, name)) for name in design.templates)
    rules = [json.dumps(rule.model_dump(exclude_defaults=True), ensure_ascii=False) for rule in design.status_rules]
    yield "status_rules", "\n".join(rules)


def design_of(form: Filled) -> dict[str, Any]:
    """Gives the design values of a form, as the fields of a `TurbineType`."""
    if not form["iec_class"]:
        raise AnalysisError("Choose the class, which is on the turbine's data sheet.", "iec_class")
    stated = {"rated_power_kw": form.needed("rated_power_kw"), "iec_class": form["iec_class"]}
    return form.numbers(*_NUMBERS) | stated | {"direct_drive": bool(form["direct_drive"])}


def _rules(form: Filled) -> Iterator[object]:
    for number, line in enumerate(form["status_rules"].split("\n"), 1):
        try:
            yield from [json.loads(line)] if line.strip() else ()
        except (ValueError, RecursionError):
            raise AnalysisError(f"Line {number} is not one rule in JSON.", "status_rules") from None


def edited_type(old: TurbineType, shown: list[SignalRow], form: Filled) -> TurbineType:
    costs = {
        name: {kind: form.needed(f"costs/{name}/{kind}") for kind in ("failure", "replacement")}
        for name in priced(old)
        if form[f"costs/{name}/failure"] or form[f"costs/{name}/replacement"]
    }
    betas = {name: form.number(f"targets/{name}") for name in old.templates}
    targets = old.targets | {name: beta for name, beta in betas.items() if beta != _beta(old, name)}
    if form["direct_drive"] and old.components is None:
        targets.pop("gearbox", None)
    kept = {name: getattr(old, name) for name in ("signals", "units", "components")}
    if form["iec_class"] == OWN_CLASS:
        kept["iec_class"] = old.iec_class
    edited = {"costs": costs, "targets": targets, "status_rules": list(_rules(form))}
    return with_signals(json_body.validate(TurbineType, design_of(form) | kept | edited), shown, form)


def farm_settings(form: Filled, turbine_type: str) -> FarmSettings:
    given = form.texts("in_service_since", "site", "turbine_prefix")
    return json_body.validate(FarmSettings, given | {"turbine_type": turbine_type})
