"""Systems of limit states over shared variables (Gintautas and Sørensen 2015, 3.3.2 and appendix B)."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import model_validator
from scipy import special

from engine.base.arrays import Column, Floats
from engine.base.model import Model, Notice, Result
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import RandomModel, Space
from engine.probability.multinormal import Region, both_beyond, union
from engine.structural.design_point.joint_design_point import Element, joint_point
from engine.structural.k_out_of_n import sample_k_out_of_n
from engine.structural.sampling import sampling_check
from engine.structural.sampling.form_check import Check
from engine.structural.sampling.sampling_check import Method
from engine.structural.sampling.true_model import Effort
from engine.structural.system_layout import LimitStates, SystemLayout
from engine.structural.targets import Target, TargetVerdict, judge

_MAX_MECHANISMS = 50


class SystemRequest(SystemLayout, RandomModel, sampling_check.Checked):
    """Limit states over shared random variables, and how their failures combine into that of the system."""

    limit_states: LimitStates
    """The elements' limit states by name; each is an expression that fails at g <= 0."""
    target: Target | None = None
    """The target for the system's reliability index (dimensionless): a number, or a class of a standard."""

    def cuts(self) -> list[tuple[int, ...]]:
        """Return the minimal cut sets, as places in `limit_states`; none for a k-of-n system with over 500."""
        return self.minimal_cuts(list(self.limit_states))

    @model_validator(mode="after")
    def _is_a_system(self) -> Self:
        self.check_elements(list(self.limit_states))
        return self


class Elements(Model):
    """The reliability of each element and its share of the system's failure probability, as columns."""

    name: list[str]
    """The element's name, from `limit_states`."""
    beta: Column
    """The reliability index of the element alone (dimensionless); null if it never or always fails."""
    pf: Column
    """The failure probability of the element alone (0 to 1)."""
    share: Column
    """The element's share of the system's pf (0 to 1).

    Within a cut set it is split as the elements' betas govern the joint design point.
    """
    method: list[Method] | None = None
    """How the element's pf was got: `first_order` unless sampling shows that to be off, and then `sampling`."""


class Mechanism(Model):
    """A failure mechanism: a cut set at its joint design point. An element with several has a mechanism for each."""

    elements: list[str]
    """The names of the elements that fail together."""
    pf: float
    """The probability of this mechanism alone (0 to 1)."""
    share: float
    """The mechanism's share of the system's pf (0 to 1); what mechanisms have in common is split evenly."""
    design_point: dict[str, float]
    """The value of each variable at the joint design point, in its own unit."""


class Bounds(Model):
    """Bounds on the failure probability of a system."""

    lower: float
    """The lower bound on pf (0 to 1)."""
    upper: float
    """The upper bound on pf (0 to 1)."""


class SystemResult(Result):
    """The failure probability of a structural system, with its bounds and what contributes to it."""

    pf: float
    """The system's failure probability (0 to 1)."""
    beta: float | None
    """The system's reliability index, -Φ⁻¹(pf) (dimensionless); null if pf is 0 or 1."""
    integration_error: float
    """The standard error of `pf`, as an absolute probability: that of the multinormal integral, or of the sampling.

    For a first-order result, `check` shows the error of the tangent planes.
    """
    simple_bounds: Bounds
    """The simple (first-order) bounds on pf, from the probabilities of single elements or cut sets."""
    second_order_bounds: Bounds | None
    """The bounds on pf from pairs of elements; null for a mixed system, or where sampling has replaced a value.

    They are Ditlevsen's for a series system, and from the least likely pair for a parallel one.
    """
    correlation: list[Column]
    """The correlation matrix of the elements' safety margins (-1 to 1), in the order of `elements`.

    The margins are linearised at the joint design point in a parallel system, and otherwise each at its own.
    """
    elements: Elements
    """The reliability of each element, and its share of the system's pf."""
    mechanisms: list[Mechanism]
    """The failure mechanisms with the largest shares, 50 at the most, largest first; none with over 500 cut sets."""
    check: Check | None
    """The estimate of pf by importance sampling on the true limit states; null if `verify` is false."""
    target: TargetVerdict | None
    """The verdict on the target reliability index; null without a target."""
    method: Method = "first_order"
    """How `pf` was got: `first_order` unless sampling the true model shows that to be off, and then `sampling`."""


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


class _Sampler:
    """Samples the true limit states of the system, its elements and its cut sets, and notes what stays uncertain."""

    def __init__(self, request: SystemRequest, elements: list[Element]) -> None:
        self._request, self._elements, self._names = request, elements, list(request.limit_states)
        self._functions = [BlockFunction(element.state.tape, element.state.row) for element in elements]
        self._inputs, self._effort = elements[0].state.tape.inputs, Effort(request.seed, cov=0.03, batch=3000)
        self.uncertain: list[str] = []

    def _settle(self, first_order: float, check: Check | None, members: tuple[int, ...]) -> tuple[float, Method]:
        pf, method = sampling_check.settle(first_order, check)
        if sampling_check.is_uncertain(pf, check):
            self.uncertain.append(f"the pf of {' and '.join(self._names[index] for index in members)}")
        return pf, method

    def element(self, index: int) -> tuple[float, Method]:
        pf, check = sampling_check.check_element(self._elements[index], self._effort, self._request.verify)
        return self._settle(pf, check, (index,))

    def cut(self, members: tuple[int, ...], point: Floats, first_order: float) -> float:
        used = np.any([self._elements[index].state.needed[: self._inputs] for index in members], axis=0)
        check = sampling_check.sample_failure(
            lambda u: np.max([self._functions[index](u) for index in members], axis=0), point[None], used, self._effort
        )
        return self._settle(first_order, check, members)[0]

    def system(self, sets: list[tuple[int, ...]], points: Floats) -> Check:
        def margin(u: Floats) -> Floats:
            return self._request.margin(np.array([g(u) for g in self._functions]), sets)

        return sampling_check.sample_failure(margin, points, np.full(self._inputs, True), self._request.effort)


@dataclass(frozen=True)
class _Solution:
    pf: float
    method: Method
    error: float
    check: Check | None
    bounds: tuple[Bounds, Bounds | None]
    element_shares: Floats
    mechanisms: list[Mechanism]
    notices: list[Notice]


def _by_cut_sets(
    request: SystemRequest, elements: list[Element], sampler: _Sampler, alone: Floats, normals: Floats
) -> _Solution:
    """Solve a system by its cut sets, given each element's pf `alone`. A parallel system replaces the `normals`."""
    names, sets, state = list(request.limit_states), request.cuts(), elements[0].state
    cuts = [piece for cut in sets for piece in _linearise(elements, cut)]
    integral = union([cut.region for cut in cuts], request.seed)
    linear = np.array([union([cut.region], request.seed).total if len(cuts) > 1 else integral.total for cut in cuts])
    chances, order, check = linear.copy(), np.argsort(-integral.parts, kind="stable"), None
    if request.verify:
        points = [cuts[index].u for index in order.tolist() if linear[index] >= 1e-5 * linear.max()]
        check = sampler.system(sets, np.array(points or [np.zeros(state.tape.inputs)]))
    pf, method = sampling_check.settle(integral.total, check)
    for members in dict.fromkeys(cuts[index].elements for index in order[: _MAX_MECHANISMS * request.verify]):
        pieces = [index for index, cut in enumerate(cuts) if cut.elements == members]
        total, point = float(linear[pieces].sum()), cuts[pieces[0]].u
        true = pf if len(sets) == 1 else alone[members[0]] if len(members) == 1 else sampler.cut(members, point, total)
        if total and not sampling_check.agrees(total, true, 0.0):
            chances[pieces] *= true / total
    parts, own = integral.parts * chances / np.maximum(linear, 1e-300), np.zeros(len(names))
    shares = parts / (parts.sum() or 1.0)
    for cut, share in zip(cuts, shares.tolist(), strict=True):
        own[cut.owners] += share * (cut.region.pulls + 1e-12) / (cut.region.pulls + 1e-12).sum()
    bounds = _bounds(cuts, linear)
    if method == "sampling" or (chances != linear).any():  # widened to hold pf, as all of them have noise
        bounds = Bounds(lower=min(chances.max(initial=0.0), pf), upper=min(max(chances.sum(), pf), 1.0)), None
    if len(sets) == 1 and cuts:
        normals[cuts[0].owners] = cuts[0].region.normals
    found, solved = {}, {cut.elements for cut in cuts}
    if missing := [cut for cut in sets if cut not in solved]:
        listed = "; ".join(" and ".join(names[index] for index in cut) for cut in missing[:5])
        found["no_design_point"] = f"No point of failure was found for {listed}; that counts as impossible."
    if method == "first_order" and integral.error > 0.01 * pf and not check:
        found["integral_uncertain"] = f"The multinormal integral has a standard error of {integral.error / pf:.0%}."
    if unused := [name for index, name in enumerate(names) if not any(index in cut for cut in sets)]:
        found["unused_limit_state"] = f"No minimal cut set holds: {', '.join(unused[:10])}."
    mechanisms = [
        Mechanism(
            elements=[names[member] for member in cuts[index].elements],
            pf=chances[index],
            share=shares[index],
            design_point=state.physical(state.tape.evaluate(cuts[index].u)),
        )
        for index in np.argsort(-shares, kind="stable")[:_MAX_MECHANISMS]
    ]
    error = pf * (check.cov or 0.0) if check and method == "sampling" else integral.error
    notices = [Notice(code=code, message=text) for code, text in found.items()]
    return _Solution(pf, method, error, check, bounds, own, mechanisms, notices)


def _by_counting(request: SystemRequest, elements: list[Element], alone: Floats) -> _Solution:
    """Solve a large k-of-n system. Its bounds are Markov's, on the number of failed elements."""
    fatal = request.fatal_count(len(elements))
    check, shares = sample_k_out_of_n(elements, fatal, request.effort)
    pf, mean, notices = check.pf or 0.0, float(alone.sum()), []
    lower, upper = max((mean - fatal + 1) / (len(elements) - fatal + 1), 0.0), min(mean / fatal, 1.0)
    if not pf:
        message = f"No point was found at which {fatal} elements fail; that counts as impossible."
        notices.append(Notice(code="no_design_point", message=message))
    bounds = Bounds(lower=min(lower, pf), upper=max(upper, pf))
    return _Solution(pf, "sampling", pf * (check.cov or 0.0), check, (bounds, None), shares, [], notices)


def system(request: SystemRequest) -> SystemResult:
    """Compute the failure probability of a series, parallel, k-of-n or mixed system of limit states.

    Over the minimal cut sets:

        pf = P(for some minimal cut set, g_i <= 0 for all its elements i),    beta = -Φ⁻¹(pf)

    Each cut set is linearised at its joint design point, and the union is a multinormal integral. That is exact for
    limit states that are linear in standard normal space, and is replaced by importance sampling where
    that shows it to be off. A k-of-n system with over 500 cut sets is sampled alone. Variables keep the caller's
    units. It takes up to 500 elements.

    Source: Gintautas and Sørensen (2015), 3.3.2 and appendix B.
    """
    space = Space(request)
    elements = [
        Element.of(space.limit_state(text, "limit_states", name), "limit_states", name)
        for name, text in request.limit_states.items()
    ]
    sampler, inputs = _Sampler(request, elements), elements[0].state.tape.inputs
    settled = [sampler.element(index) for index in range(len(elements))]
    alone, methods = np.array([pf for pf, _ in settled]), [method for _, method in settled]
    betas = np.where(np.array(methods) == "sampling", -special.ndtri(alone), [e.design.beta for e in elements])
    normals = np.array([e.normals[0] if e.betas.size else np.full(inputs, np.nan) for e in elements])
    solved = (
        _by_cut_sets(request, elements, sampler, alone, normals)
        if request.cuts()
        else _by_counting(request, elements, alone)
    )
    pf, check = solved.pf, solved.check
    doubtful = sampling_check.is_uncertain(pf, check, 0.0)
    return SystemResult(
        pf=pf,
        beta=sampling_check.reliability_index(pf),
        integration_error=solved.error,
        simple_bounds=solved.bounds[0],
        second_order_bounds=solved.bounds[1],
        correlation=list((normals @ normals.T).clip(-1, 1)),
        elements=Elements(
            name=list(request.limit_states), beta=betas, pf=alone, share=solved.element_shares, method=methods
        ),
        mechanisms=solved.mechanisms,
        check=check,
        target=judge(request.target, -float(special.ndtri(pf)), check, doubtful or solved.method == "sampling"),
        method=solved.method,
        warnings=[
            *solved.notices,
            *sampling_check.uncertainty_notices(["the system's pf"] * doubtful + sampler.uncertain),
            *sampling_check.unused_notices([element.state for element in elements]),
            *sampling_check.undefined_notices(elements, pf, request.seed),
        ],
    )
