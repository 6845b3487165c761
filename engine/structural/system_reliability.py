"""Systems of limit states over shared variables (Gintautas and Sørensen 2015, 3.3.2 and appendix B)."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from engine.base.arrays import Column, Floats
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Notice, Result
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import Expression, RandomModel, Space
from engine.probability.multinormal import Region, both_beyond, union
from engine.structural.design_point.joint_design_point import Element, joint_point
from engine.structural.sampling import sampling_check
from engine.structural.sampling.form_check import Check
from engine.structural.targets import Target, TargetVerdict, judge

MAX_ELEMENTS = 100
MAX_CUT_SETS = 500
_Name = Annotated[str, Field(min_length=1, max_length=100)]


class SystemRequest(RandomModel, sampling_check.Checked):
    """Limit states over shared random variables, and how their failures combine into that of the system."""

    limit_states: Annotated[dict[_Name, Expression], Field(min_length=1, max_length=MAX_ELEMENTS)]
    """The elements' limit states by name; each is an expression that fails at g <= 0."""
    system: Literal["series", "parallel", "k_of_n", "series_of_parallel"] = "series"
    """The kind of system.

    `series` fails when any element does, `parallel` when all do, `k_of_n` when fewer than `k` work, and
    `series_of_parallel` when all the elements of one of the `cut_sets` do.
    """
    k: Annotated[int, Field(ge=1)] | None = None
    """The number of elements that must work, for `k_of_n`."""
    cut_sets: (
        Annotated[
            list[Annotated[list[_Name], Field(min_length=1, max_length=MAX_ELEMENTS)]],
            Field(min_length=1, max_length=MAX_CUT_SETS),
        ]
        | None
    ) = None
    """The cut sets of `series_of_parallel`, as lists of element names: it fails when all of any one list do."""
    target: Target | None = None
    """The target for the system's reliability index (dimensionless): a number, or a class of a standard."""

    def cuts(self) -> list[tuple[int, ...]]:
        place, count = {name: index for index, name in enumerate(self.limit_states)}, len(self.limit_states)
        if self.cut_sets:
            sets = [frozenset(place[name] for name in names) for names in self.cut_sets]
            return [tuple(sorted(cut)) for cut in dict.fromkeys(sets) if not any(other < cut for other in sets)]
        size = count - self.k + 1 if self.k else 1 if self.system == "series" else count
        if math.comb(count, size) > MAX_CUT_SETS:
            raise AnalysisError(f"This has over {MAX_CUT_SETS} ways to fail; use /v1/structural/simulation.", "k")
        return list(combinations(range(count), size))

    @model_validator(mode="after")
    def _is_a_system(self) -> Self:
        if (self.system == "k_of_n") != bool(self.k) or (self.k or 0) > len(self.limit_states):
            raise AnalysisError("'k' goes with 'k_of_n', and cannot exceed the number of limit states.", "k")
        if (self.system == "series_of_parallel") != bool(self.cut_sets):
            raise AnalysisError("'cut_sets' goes with 'series_of_parallel'.", "cut_sets")
        for index, names in enumerate(self.cut_sets or ()):
            if unknown := next((name for name in names if name not in self.limit_states), None):
                raise AnalysisError(
                    f"There is no limit state {unknown!r}. {suggestion(unknown, self.limit_states)}", "cut_sets", index
                )
        self.cuts()
        return self


class Elements(Model):
    """The reliability of each element and its share of the system's failure probability, as columns."""

    name: list[str]
    """The element's name, from `limit_states`."""
    beta: Column
    """The reliability index of the element alone (dimensionless); null if it never or always fails."""
    pf: Column
    """The failure probability of the element alone, by FORM (0 to 1)."""
    share: Column
    """The element's share of the system's pf (0 to 1).

    Within a cut set it is split as the elements' betas govern the joint design point.
    """


class Mechanism(Model):
    """A failure mechanism: a cut set, at its joint design point."""

    elements: list[str]
    """The names of the elements that fail together."""
    pf: float
    """The probability of this mechanism alone (0 to 1)."""
    share: float
    """The mechanism's share of the system's pf (0 to 1); what mechanisms have in common is split evenly."""
    design_point: dict[str, float]
    """The value of each variable at the joint design point, in its own unit."""


class Bounds(Model):
    """Bounds on the failure probability of the linearised system."""

    lower: float
    """The lower bound on pf (0 to 1)."""
    upper: float
    """The upper bound on pf (0 to 1)."""


class SystemResult(Result):
    """The failure probability of a structural system, with its bounds and what contributes to it."""

    pf: float
    """The system's failure probability (0 to 1), from the elements' tangent planes."""
    beta: float | None
    """The system's reliability index, -Φ⁻¹(pf) (dimensionless); null if pf is 0 or 1."""
    integration_error: float
    """The standard error of the multinormal integral, as an absolute probability.

    `check` shows the error of the tangent planes.
    """
    simple_bounds: Bounds
    """The simple (first-order) bounds on pf, from the probabilities of single elements or cut sets."""
    second_order_bounds: Bounds | None
    """The bounds on pf from pairs of elements; null for a mixed system.

    They are Ditlevsen's for a series system, and from the least likely pair for a parallel one.
    """
    correlation: list[Column]
    """The correlation matrix of the elements' safety margins (-1 to 1), in the order of `elements`.

    The margins are linearised at the joint design point in a parallel system, and otherwise each at its own.
    """
    elements: Elements
    """The reliability of each element, and its share of the system's pf."""
    mechanisms: list[Mechanism]
    """The failure mechanisms with the largest shares, 50 at the most, largest first."""
    check: Check | None
    """The estimate of pf by importance sampling on the true limit states; null if `verify` is false."""
    target: TargetVerdict | None
    """The verdict on the target reliability index; null without a target."""


@dataclass(frozen=True)
class _Cut:
    elements: tuple[int, ...]
    u: Floats
    region: Region
    owners: list[int]


def _linearise(elements: list[Element], cut: tuple[int, ...]) -> list[_Cut]:
    first = elements[cut[0]]
    if len(cut) == 1 and first.design.sign > 0:  # each of its design points is a way to fail
        planes = zip(first.normals[:8], first.betas, strict=False)
        return [_Cut(cut, beta * normal, Region(normal[None], np.array([beta])), [*cut]) for normal, beta in planes]
    if (joint := joint_point([elements[index] for index in cut])) is None:
        return []
    return [_Cut(cut, joint.u, Region(joint.normals, joint.betas), [cut[member] for member in joint.members])]


def _pairs(normals: Floats, betas: Floats) -> Floats:
    return np.array(
        [
            both_beyond(np.full(betas.size, beta), betas, normals @ normal)
            for normal, beta in zip(normals, betas, strict=True)
        ]
    )


def _bounds(cuts: list[_Cut], chances: Floats) -> tuple[Bounds, Bounds | None]:
    simple = Bounds(lower=chances.max(initial=0.0), upper=min(chances.sum(), 1.0))
    series = all(cut.region.betas.size == 1 for cut in cuts)
    if not cuts or not (series or (len(cuts) == 1 and cuts[0].region.betas.size)):
        return simple, None
    normals, betas = np.vstack([cut.region.normals for cut in cuts]), np.concatenate([cut.region.betas for cut in cuts])
    normals, betas = normals[np.argsort(betas)], np.sort(betas)
    single, pairs, positive = special.ndtr(-betas), _pairs(normals, betas), bool((normals @ normals.T > -1e-9).all())
    if not series:
        lower = single.prod() if positive else max(single.sum() - (single.size - 1), 0.0)
        return Bounds(lower=lower, upper=single.min()), Bounds(lower=lower, upper=pairs.min())
    if positive:
        simple = Bounds(lower=simple.lower, upper=-math.expm1(special.log_ndtr(betas).sum()))
    earlier = np.tril(pairs, -1)
    return simple, Bounds(
        lower=np.maximum(single - earlier.sum(axis=1), 0).sum(), upper=min((single - earlier.max(axis=1)).sum(), 1.0)
    )


def _check(request: SystemRequest, elements: list[Element], cuts: list[_Cut], shares: Floats) -> Check:
    functions, sets = [BlockFunction(e.state.tape, e.state.row) for e in elements], request.cuts()

    def failed(u: Floats) -> Floats:
        own = np.array([g(u) <= 0 for g in functions])
        return np.asarray(np.any([own[list(cut)].all(axis=0) for cut in sets], axis=0), dtype=np.float64)

    if not shares.any():
        return sampling_check.sample(request, failed, np.zeros((1, elements[0].state.tape.inputs)))
    likeliest = np.argsort(-shares)[:200]
    return sampling_check.sample(request, failed, np.array([cuts[index].u for index in likeliest]), shares[likeliest])


def system(request: SystemRequest) -> SystemResult:
    """Compute the failure probability of a series, parallel, k-of-n or mixed system of limit states.

        pf = P(for some minimal cut set, g_i <= 0 for all its elements i),    beta = -Φ⁻¹(pf)

    Each cut set is linearised at its joint design point, and the union is a multinormal integral. That is exact for
    limit states that are linear in standard normal space, and is checked by importance sampling. Variables keep the
    caller's units. It takes up to 100 elements and 500 cut sets.

    Source: Gintautas and Sørensen (2015), 3.3.2 and appendix B.
    """
    space, names, sets = Space(request), list(request.limit_states), request.cuts()
    elements = [
        Element.of(space.limit_state(text, "limit_states", name), "limit_states", name)
        for name, text in request.limit_states.items()
    ]
    cuts = [piece for cut in sets for piece in _linearise(elements, cut)]
    integral, state = union([cut.region for cut in cuts], request.seed), elements[0].state
    pf, shares, own = integral.total, integral.parts / (integral.parts.sum() or 1.0), np.zeros(len(names))
    for cut, share in zip(cuts, shares.tolist(), strict=True):
        own[cut.owners] += share * (cut.region.pulls + 1e-12) / (cut.region.pulls + 1e-12).sum()
    chances = np.array([union([cut.region], request.seed).total if len(cuts) > 1 else pf for cut in cuts])
    simple, second = _bounds(cuts, chances)
    normals = np.array([e.normals[0] if e.betas.size else np.full(state.tape.inputs, np.nan) for e in elements])
    if len(sets) == 1 and cuts:
        normals[cuts[0].owners] = cuts[0].region.normals
    found = {}
    if missing := [cut for cut in sets if not any(piece.elements == cut for piece in cuts)]:
        listed = "; ".join(" and ".join(names[index] for index in cut) for cut in missing[:5])
        found["no_design_point"] = f"No point of failure was found for {listed}; that counts as impossible."
    if integral.error > 0.01 * pf:
        found["integral_uncertain"] = f"The multinormal integral has a standard error of {integral.error / pf:.0%}."
    if unused := [name for index, name in enumerate(names) if not any(index in cut for cut in sets)]:
        found["unused_limit_state"] = f"No minimal cut set holds: {', '.join(unused[:10])}."
    check = _check(request, elements, cuts, shares) if request.verify else None
    doubts, betas = (
        sampling_check.inaccuracy_notices(check, pf),
        np.array([element.design.beta for element in elements]),
    )
    return SystemResult(
        pf=pf,
        beta=sampling_check.reliability_index(pf),
        integration_error=integral.error,
        simple_bounds=simple,
        second_order_bounds=second,
        correlation=list((normals @ normals.T).clip(-1, 1)),
        elements=Elements(name=names, beta=betas, pf=special.ndtr(-betas), share=own),
        mechanisms=[
            Mechanism(
                elements=[names[member] for member in cuts[index].elements],
                pf=chances[index],
                share=shares[index],
                design_point=state.physical(state.tape.evaluate(cuts[index].u)),
            )
            for index in np.argsort(-shares, kind="stable")[:50]
        ],
        check=check,
        target=judge(request.target, -float(special.ndtri(pf)), check, bool(doubts)),
        warnings=[Notice(code=code, message=text) for code, text in found.items()] + doubts,
    )
