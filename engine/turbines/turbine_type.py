"""A type of turbine, and the components that a turbine gets from it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Self

from pydantic import Field, TypeAdapter, model_validator

from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Notice
from engine.components import scada_component
from engine.components.design_wind import IecClass
from engine.components.kinds import AnyComponent
from engine.components.scada_component import ScadaComponent
from engine.components.turbulence_fatigue import DESIGN_BETA
from engine.monitoring.component import ColumnUnits, WearingPart
from engine.monitoring.maintenance_advice import PartCosts
from engine.monitoring.units import Conversions
from engine.turbines.column_names import ROLES, read_name
from engine.turbines.field_rates import OFFSHORE_RATES
from engine.turbines.signals import Recognition, StatedSignals, role_of
from engine.turbines.status_rules import StatusRule

NAME_PATTERN = r"^[^\x00-\x20\x7f/]([^\x00-\x1f\x7f/]*[^\x00-\x20\x7f/])?$"
Name = Annotated[str, Field(min_length=1, max_length=100, pattern=NAME_PATTERN)]
"""A name that can stand in a route."""

DEFAULT_COMPONENTS: Mapping[str, WearingPart] = TypeAdapter(dict[str, AnyComponent]).validate_python(
    {
        "tower": {"kind": "turbulence_fatigue", "target": DESIGN_BETA},
        # Between 11 and 39 % of the flap load was left in steady wind, in one unreviewed set of NREL 5 MW runs.
        "blades": {
            "kind": "turbulence_fatigue",
            "woehler_exponent": 10,
            "load_per_sigma": "flat",
            "share_without_turbulence": 0.25,
            "target": DESIGN_BETA,
        },
        "main_bearing": {"kind": "bearing", "load": "thrust"},
        "gearbox": {"kind": "bearing"},
        "generator": {"kind": "insulation"},
        "converter": {"kind": "converter"},
    }
)
_SIGNAL_OF_FIELD = {"temperature_c": "generator_winding_c"}


class TurbineType(Model):
    """The design values, signals and components that like turbines share. Only the rating and the class are needed."""

    rated_power_kw: scada_component.RatedPower
    """The rated power, in kW."""
    iec_class: IecClass
    """The wind class and turbulence category of IEC 61400-1, such as IIA."""
    design_life_years: scada_component.DesignLife = scada_component.DESIGN_LIFE_YEARS
    """The design life, in years."""
    cut_in_m_s: scada_component.CutIn = scada_component.CUT_IN_M_S
    """The cut-in wind speed, from which the turbine produces, in m/s."""
    cut_out_m_s: scada_component.CutOut = scada_component.CUT_OUT_M_S
    """The cut-out wind speed, up to which the turbine produces, in m/s."""
    rotor_diameter_m: scada_component.RotorDiameter | None = None
    """The rotor's diameter, in m. It gives the rated wind speed, which is otherwise guessed from the class."""
    rated_rotor_speed_rpm: scada_component.RotorSpeed | None = None
    """The rotor's speed at rated power, in rpm. Without it, it is read off the history."""
    direct_drive: bool = False
    """True if the turbine has no gearbox."""
    signals: StatedSignals = Field(default_factory=dict)
    """The column of each signal, by the signal's name, or null to go without it. Those left out are recognised."""
    units: ColumnUnits = Field(default_factory=dict)
    """The unit of each column that is not in kW, °C, m/s or rpm, and whose name does not say so; by column name."""
    components: Annotated[dict[Name, AnyComponent], Field(max_length=100)] | None = None
    """Each turbine's components. By default those of tower, blades, main_bearing, gearbox, generator and converter
    that its signals allow."""
    costs: Annotated[dict[Name, PartCosts], Field(max_length=200, default_factory=dict)]
    """The costs of failure and replacement by subassembly or component, where the component has none of its own."""
    status_rules: Annotated[tuple[StatusRule, ...], Field(max_length=2000)] = ()
    """What the codes and words of its status logs mean, where a log does not say, or says it wrongly. Of several rules
    that fit a row, the first counts."""

    @model_validator(mode="after")
    def _costs_have_owners(self) -> Self:
        known = [*OFFSHORE_RATES, *(self.components or ())]
        for name in self.costs:
            if name not in known:
                raise AnalysisError(f"There is no such subassembly. {suggestion(name, known)}", "costs", name)
        return self

    @property
    def templates(self) -> Mapping[str, WearingPart]:
        if self.components is not None:
            return self.components
        return {name: part for name, part in DEFAULT_COMPONENTS.items() if name != "gearbox" or not self.direct_drive}

    @property
    def named_columns(self) -> set[str]:
        """The columns that its signals and components name."""
        named = {column for column in self.signals.values() if column}
        return named.union(*(part.named_columns for part in self.templates.values()))

    def conversions_of(self, column: str) -> Conversions | None:
        """The units of the signal that a column could serve as; None if it can serve as none."""
        stated = next((role_of(signal) for signal, own in self.signals.items() if own == column), None)
        role = stated or ((reading := read_name(column)) and reading.role)
        return ROLES[role].conversions if role else None

    def unstated_conversions(self, column: str) -> Conversions | None:
        """The `conversions_of` a column, but None where `units` says what its unit is."""
        return None if column in self.units else self.conversions_of(column)

    def _known(self, found: Recognition) -> dict[str, object]:
        """What a `ScadaComponent` may leave out, by the names of its fields."""
        known: dict[str, object] = {name: value for name, value in self if name not in ("units", "costs")}
        known |= found.signals
        if windings := found.columns("generator_winding_c"):
            known["temperature_c"] = windings if len(windings) > 1 else windings[0]
        if "rotor_speed_rpm" not in known and "generator_speed_rpm" in known:  # only the share of rated speed counts
            known |= {"rotor_speed_rpm": known["generator_speed_rpm"], "rated_rotor_speed_rpm": None}
        return known

    def complete(self, type_name: str, name: str, part: WearingPart, found: Recognition) -> WearingPart:
        """A component with all that it leaves to its turbine's type and signals."""
        if isinstance(part, ScadaComponent):
            part = part.completed(self._known(found))
        units = {column: unit for column, unit in self.units.items() if column in part.channels} | (part.units or {})
        label = part.type or f"{type_name} {name}"[:200]
        return part.model_copy(
            update={"units": units or None, "type": label, "costs": part.costs or self.costs.get(name)}
        )


def in_service(part: WearingPart, since: datetime | None) -> WearingPart:
    """The component with its date of entering service: its own, or else its turbine's."""
    return part if part.in_service_since or not since else part.model_copy(update={"in_service_since": since})


def equip_turbine(
    type_name: str, turbine_type: TurbineType, found: Recognition, own: Mapping[str, WearingPart]
) -> tuple[dict[str, WearingPart], list[Notice]]:
    """A turbine's components: its `own`, and the type's others. Each default one left out gets a warning."""
    parts, notices = {}, []
    for name, template in {**turbine_type.templates, **own}.items():
        part = turbine_type.complete(type_name, name, template, found)
        if (
            name in own
            or turbine_type.components is not None
            or not (isinstance(part, ScadaComponent) and part.lacking)
        ):
            parts[name] = part
            continue
        lacking = " or ".join(_SIGNAL_OF_FIELD.get(field, field) for field in part.lacking)
        message = (
            f"The wear of {name!r} is not followed, as no column serves as {lacking}. If one should, name it in "
            "'signals'."
        )
        notices.append(Notice(code="signal_missing", message=message))
    return parts, notices
