"""A structure designed to IEC 61400-1, from its members' utilisations (Gintautas and Sørensen 2015, section 7)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, Tag, model_validator
from scipy import special

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import OBJECT_OR_PLAIN, Model, Notice, Number, Result
from engine.base.rows import MAX_ROWS, rows_or_columns
from engine.probability.blocks import BlockFunction, elementwise
from engine.probability.common_load import any_fails
from engine.probability.limit_state import RandomModel, Space
from engine.probability.marginals import marginal
from engine.probability.tape import Node
from engine.probability.variable import Variable
from engine.structural.design_point.global_search import DesignPoints, design_points_if_any, follow
from engine.structural.sampling import sampling_check
from engine.structural.sampling.form_check import Check
from engine.structural.targets import Target, TargetVerdict, judge

Mode = Literal["yielding", "buckling"]
_Factor = Annotated[Number, Field(ge=0.1, le=10)]
_Stress = Annotated[Number, Field(gt=0, le=1e6)]
_Given = Annotated[
    Annotated[Annotated[Number, Field(gt=0)], Tag("plain")] | Annotated[Variable, Tag("object")], OBJECT_OR_PLAIN
]


class Member(Model):
    """A structural member in one failure mode, with its utilisation or its design stress."""

    name: Annotated[str, Field(min_length=1, max_length=200)]
    """The member's name."""
    mode: Mode = "yielding"
    """The failure mode, which selects the model uncertainty `delta` and the material factor."""
    utilisation: Annotated[Number, Field(ge=0, le=10)] | None = None
    """The design load effect over the design resistance; a ratio, not a percentage. Give this or `stress_mpa`."""
    stress_mpa: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    """The size of the design load effect with its load factor, in MPa; an alternative to `utilisation`."""
    strength_mpa: _Stress | None = None
    """The characteristic resistance, in MPa; for yielding it defaults to the request's `strength_mpa`."""

    @model_validator(mode="after")
    def _has_one_load(self) -> Self:
        if (self.utilisation is None) == (self.stress_mpa is None):
            raise AnalysisError("Give either 'utilisation' or 'stress_mpa'.")
        if self.mode == "buckling" and self.stress_mpa is not None and not self.strength_mpa:
            raise AnalysisError("A buckling stress needs the member's own buckling strength.", "strength_mpa")
        return self


class MembersRequest(sampling_check.Checked):
    """The members of a structure designed to IEC 61400-1, with the partial safety factors of that design."""

    load_case: Literal["dlc_1_1", "dlc_6_1"] = "dlc_1_1"
    """The design load case (DLC) of IEC 61400-1, which selects the distribution of the load `L`.

    It is Weibull with a COV of 0.15 for `dlc_1_1`, and Gumbel with a COV of 0.2 for `dlc_6_1`.
    """
    members: Annotated[
        list[Member],
        Field(min_length=1, max_length=MAX_ROWS),
        rows_or_columns(Member, ("name",), "name"),
    ]
    """The members, as rows or as columns. Each row has its own independent strength, and shares all else."""
    variables: Annotated[
        dict[Literal["R", "delta", "delta_yielding", "delta_buckling", "L", "Xdyn", "Xexp", "Xaero", "Xstr"], _Given],
        Field(default_factory=dict),
    ]
    """Distributions or fixed numbers to replace those of Gintautas and Sørensen (2015), Table 7.1.

    All are dimensionless. `R` is the strength and `L` the load. The model uncertainties are `delta` for the resistance,
    and `Xdyn`, `Xexp`, `Xaero` and `Xstr` for dynamics, exposure, aerodynamics and structural analysis.
    """
    gamma_m: _Factor = 1.1
    """The partial safety factor on the material's resistance (dimensionless)."""
    gamma_m_buckling: _Factor | None = None
    """The partial safety factor on the resistance to buckling (dimensionless); by default `gamma_m`."""
    gamma_f: _Factor = 1.35
    """The partial safety factor on the load (dimensionless)."""
    strength_mpa: _Stress = 360.0
    """The characteristic yield strength, in MPa, of members that give a stress but no strength of their own."""
    strength_quantile: Annotated[Number, Field(gt=0, lt=1)] = 0.05
    """The probability that the strength `R` is below its characteristic value (0 to 1)."""
    load_quantile: Annotated[Number, Field(gt=0, lt=1)] = 0.98
    """The probability that the annual load `L` is below its characteristic value (0 to 1)."""
    target: Target | None = None
    """The target annual reliability index (dimensionless) of each member and of the structure.

    Give a number, or a class of a standard.
    """

    def material_factor(self, mode: Mode) -> float:
        return (self.gamma_m_buckling if mode == "buckling" else None) or self.gamma_m

    def utilisation(self, member: Member) -> float:
        if member.stress_mpa is None:
            return member.utilisation or 0.0
        return member.stress_mpa * self.material_factor(member.mode) / (member.strength_mpa or self.strength_mpa)


NAMES = ("R", "delta", "L", "Xdyn", "Xexp", "Xaero", "Xstr")


def _lognormal(cov: float, mean: float = 1.0) -> Variable:
    return Variable(distribution="lognormal", mean=mean, cov=cov)


# Table 7.1
_LOADS = {
    "dlc_1_1": Variable(distribution="weibull", mean=1, cov=0.15),
    "dlc_6_1": Variable(distribution="gumbel", mean=1, cov=0.2),
}
_DELTAS = {"yielding": _lognormal(0.05), "buckling": _lognormal(0.13, 1 / 0.85)}
_OTHERS = {
    "R": _lognormal(0.05),
    "Xdyn": _lognormal(0.05),
    "Xexp": _lognormal(0.15),
    "Xstr": _lognormal(0.03),
    "Xaero": Variable(distribution="gumbel", mean=1, cov=0.1),
}


class MemberResult(Model):
    """The annual reliability of one member in one failure mode, by FORM."""

    name: str
    """The member's name."""
    mode: Mode
    """The failure mode."""
    utilisation: float
    """The design load effect over the design resistance (a ratio), as given or as computed from the stress."""
    beta: float | None
    """The annual reliability index (dimensionless); null if the member never or always fails."""
    pf: float
    """The annual failure probability (0 to 1)."""
    alpha: dict[str, float]
    """The sensitivity factor of each variable (dimensionless): negative for a strength, positive for a load."""
    meets_target: bool | None
    """Whether the member's beta reaches the target; null without a target."""


class WholeStructure(Model):
    """The reliability of the structure as a series system, which fails if any member does."""

    beta: float | None
    """The structure's annual reliability index (dimensionless); null if pf is 0 or 1."""
    pf: float
    """The structure's annual failure probability (0 to 1), from the members' linearised limit states."""
    integration_error: float
    """The standard error of pf from numerical integration, as an absolute probability."""
    target: TargetVerdict | None
    """The verdict on the target reliability index; null without a target."""


class MembersResult(Result):
    """The annual reliability of each member and of the whole structure."""

    members: list[MemberResult]
    """The result for each member, in the order given."""
    system: WholeStructure
    """The result for the structure as a series system of its members."""
    weakest: str
    """The name of the member with the highest failure probability."""
    check: Check | None
    """The estimate of the system's pf without linearising; null if `verify` is false or pf is plainly 0 or 1."""


class _Model:
    """The limit state of one failure mode: g = R - utilisation · demand, where the demand holds all that is shared."""

    def __init__(self, request: MembersRequest, mode: Mode) -> None:
        chosen: dict[str, Any] = {"L": _LOADS[request.load_case], "delta": _DELTAS[mode], **_OTHERS}
        chosen.update(request.variables.items())
        chosen["delta"] = chosen.get(f"delta_{mode}", chosen["delta"])
        random = {name: chosen[name] if isinstance(chosen[name], Variable) else _lognormal(1) for name in NAMES}
        if any(
            isinstance(value, str)
            for variable in random.values()
            for value in variable.__dict__.values()
            if value != variable.distribution
        ):
            raise AnalysisError("Here a distribution's parameters are numbers.", "variables")
        space = Space(RandomModel.model_validate({"variables": random}))
        x = {name: space.scope[name] if isinstance(chosen[name], Variable) else float(chosen[name]) for name in NAMES}
        self._strength = marginal(random["R"], {}) if isinstance(x["R"], Node) else x["R"]
        strength, load = (
            marginal(random[name], {}).from_normal(float(special.ndtri(quantile)))
            if isinstance(x[name], Node)
            else x[name]
            for name, quantile in (("R", request.strength_quantile), ("L", request.load_quantile))
        )
        if not (isinstance(strength, float) and isinstance(load, float) and min(strength, load) > 0):
            raise AnalysisError("The characteristic strength and load must be above 0.", "variables")
        scale = strength / load / request.material_factor(mode) / request.gamma_f
        effect = x["L"] * x["Xdyn"] * x["Xexp"] * x["Xaero"] * x["Xstr"] * scale
        self._demand, self._use = space.recorder.row_of(effect / x["delta"]), space.recorder.row_of(1.0)
        self._state = space.close(x["R"] * x["delta"] - Node(space.recorder, self._use) * effect, "variables")
        if not self._state.needed[: len(NAMES)].any():
            raise AnalysisError("At least one variable must be random.", "variables")

    def solve(self, utilisations: list[float]) -> Iterator[list[float]]:
        """Yield beta, then alpha, for each of these falling utilisations. A full search comes every 5 %."""
        state = replace(self._state, tape=replace(self._state.tape, constants=self._state.tape.constants.copy()))
        tape, design, searched = state.tape, None, math.inf
        for use in utilisations:
            tape.constants[self._use] = use
            design = follow(state, design) if design and use > 0.95 * searched else None
            if design is None:
                design, searched = design_points_if_any(state) if use else DesignPoints(1.0, []), use
            if not design.points:
                yield [design.beta] + [0.0] * len(NAMES)
                continue
            slope = tape.gradient(tape.evaluate(design.points[0].u), state.row).tolist()
            length = math.hypot(*slope)
            yield [design.beta, *(0.0 - part / length for part in slope)]

    def margins(self, utilisations: Floats, shared: Floats) -> Floats:
        """Return the normal quantile of each member's survival probability, by member and column of `shared`."""
        demand = np.outer(utilisations, BlockFunction(self._state.tape, self._demand)([shared[0], *shared]))
        if isinstance(self._strength, float):
            return np.where(demand < self._strength, np.inf, -np.inf)
        return -elementwise(self._strength.to_normal, demand)


def _system(
    request: MembersRequest, models: dict[Mode, _Model], kinds: list[tuple[Mode, float]], counts: Floats, solved: Floats
) -> tuple[float, float, Check | None]:
    """Return the series system's pf, its standard error and its check; `counts` members are of each of the `kinds`."""
    betas, modes, uses = solved[:, 0], np.array([mode for mode, _ in kinds]), np.array([use for _, use in kinds])
    if np.isinf(betas.min()):
        return float(betas.min() < 0), 0.0, None
    chances = special.log_ndtr(-betas)
    matter = np.isfinite(betas) & (chances + np.log(counts * counts.size) > chances.max() - 12)
    groups = {mode: rows for mode in models if (rows := np.flatnonzero(matter & (modes == mode))).size}
    weakest = [rows[betas[rows].argmin()] for rows in groups.values()]
    centres = np.maximum(betas[weakest, None], 0) * solved[weakest, 2:]

    rows = np.concatenate(list(groups.values()))

    def linear(v: Floats) -> Floats:
        return np.asarray((betas[rows, None] - solved[rows, 2:] @ v) / np.maximum(np.abs(solved[rows, 1:2]), 1e-9))

    def true(v: Floats) -> Floats:
        return np.vstack([models[mode].margins(uses[own], v) for mode, own in groups.items()])

    pf, error, _ = any_fails(linear, counts[rows], centres, request.seed, 5e-3)
    if not request.verify:
        return pf, error, None
    exact, spread, used = any_fails(true, counts[rows], centres, request.seed, 0.025, request.verify_samples)
    return pf, error, Check(pf=exact or None, cov=spread / exact if exact else None, samples=used, seed=request.seed)


def members(request: MembersRequest) -> MembersResult:
    """Compute the annual reliability index of IEC 61400-1 members from their utilisations, and of their series system.

    A member with the utilisation η (a ratio, 0 to 10) has the dimensionless limit state

        g = (z / η) delta R - Xdyn Xexp Xaero Xstr L,    z = gamma_m gamma_f L_k / R_k

    where R_k and L_k are the characteristic strength and load. A stress in MPa gives η = stress · gamma_m / strength.
    Each member has its own independent R and shares all other variables. It covers yielding and buckling under the
    extreme loads of design load cases 1.1 and 6.1, not fatigue.

    Source: Gintautas and Sørensen (2015), section 7, with the distributions of Table 7.1. Its eq. 7.1 and 7.2 multiply
    by η, which would make a more heavily used member safer.
    """
    models = {mode: _Model(request, mode) for mode in dict.fromkeys(member.mode for member in request.members)}
    place: dict[tuple[Mode, float], int] = {}
    which = [place.setdefault((member.mode, request.utilisation(member)), len(place)) for member in request.members]
    kinds, solved = list(place), [[0.0]] * len(place)
    for mode, model in models.items():
        uses = sorted((use for own, use in place if own == mode), reverse=True)
        for use, row in zip(uses, model.solve(uses), strict=True):
            solved[place[mode, use]] = row
    pf, error, check = _system(request, models, kinds, np.bincount(which) / 1.0, np.array(solved))
    notices = sampling_check.inaccuracy_notices(check, pf)
    verdict = judge(request.target, -float(special.ndtri(pf)), check, bool(notices))
    rows = [
        MemberResult(
            name=member.name,
            mode=member.mode,
            utilisation=kinds[k][1],
            beta=beta if math.isfinite(beta := solved[k][0]) else None,
            pf=0.5 * math.erfc(beta / math.sqrt(2)),
            alpha=dict(zip(NAMES, solved[k][1:], strict=True)),
            meets_target=beta >= verdict.beta if verdict else None,
        )
        for member, k in zip(request.members, which, strict=True)
    ]
    if len({(row.name, row.mode) for row in rows}) < len(rows):
        notices.append(
            Notice(code="repeated_member", message="A name recurs with one mode; each row counts as a member.")
        )
    if error > 0.01 * pf:
        notices.append(
            Notice(code="integral_uncertain", message=f"The system's pf has a standard error of {error / pf:.0%}.")
        )
    return MembersResult(
        members=rows,
        system=WholeStructure(
            beta=sampling_check.reliability_index(pf), pf=pf, integration_error=error, target=verdict
        ),
        weakest=max(rows, key=lambda row: row.pf).name,
        check=check,
        warnings=notices,
    )
