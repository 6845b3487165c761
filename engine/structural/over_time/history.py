"""A limit state at the times that matter: the timeline's, and as many between as its changes call for."""

import heapq
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.base.arrays import Bools, Floats, Ints
from engine.base.errors import AnalysisError
from engine.base.sharding import stream
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import Space
from engine.structural.design_point.joint_design_point import Element
from engine.structural.over_time.time_as_input import Quantity, turning_quantities, with_time_as_input
from engine.structural.sampling.adaptive_mixture import distinct
from engine.structural.sampling.sampling_check import hints_of
from engine.structural.time_variant_request import TimeVariantRequest

MAX_EXTRA_TIMES = 2500
_MIN_SOLVED, _SEARCHED = 24, 9
_SCANNED = 30_011
_TOLERANCE = 0.012
"""How far g may stray between two solved times from a straight line, in its standard deviations."""


def element_at(request: TimeVariantRequest, time: float) -> Element:
    """Compile the limit state at one time, and find its design points."""
    field = "limit_state" if request.limit_state else "limit_states"
    try:
        return Element.of_any_shape(request.limit_state_in(Space(request.given({"t": time}))), request.verify, field)
    except AnalysisError as error:
        if not time:  # a formula may have no value at the very start
            return element_at(request, 1e-9 * request.step)
        raise AnalysisError(f"At t = {time:g}: {error}", *error.path, code=error.code) from None


def _elements_at(request: TimeVariantRequest, times: Floats) -> dict[float, Element]:
    """Compile the limit state at each time.

    A redundant system's design points are corners, which are slow to find. They only guide the sampling, so a few
    times get them.
    """
    few = request.verify and request.system != "series" and times.size > _SEARCHED
    searched = set(np.linspace(0, times.size - 1, _SEARCHED if few else times.size).round().tolist())
    return {
        time: element_at(request, time)
        if k in searched
        else Element.unsolved(request.limit_state_in(Space(request.given({"t": time}))))
        for k, time in enumerate(times.tolist())
    }


def _dips(values: Floats, besides: Ints) -> bool:
    """Tell whether the values fall and rise again anywhere `besides` these places."""
    steps = np.diff(values)
    moving = np.flatnonzero(steps)
    lowest = moving[1:][(steps[moving[:-1]] < 0) & (steps[moving[1:]] > 0)]
    return bool(np.setdiff1d(lowest, besides).size)


def _curves(
    request: TimeVariantRequest, elements: list[Element], times: Floats, scattered: bool = False
) -> tuple[Floats, list[Ints]]:
    """Return g over `times` at and around the likeliest points of failure, in its standard deviations there.

    If `scattered`, the curves are those of more parts, further around. Each then comes with the places at which
    `MovingBands` looks at its part anyway.
    """
    state, count = with_time_as_input(request), len(request.variables)
    if not state.needed[0]:
        return np.zeros((1, times.size)), []
    weakest = sorted(elements, key=lambda element: abs(element.design.beta - 1))
    points = np.vstack([hints_of(element) for element in weakest])
    g, generator, cholesky = BlockFunction(state.tape, state.row), stream(0), elements[0].state.cholesky

    quantities = turning_quantities(state) if scattered else []

    def along(u: Floats, function: Quantity = g) -> Floats:
        z = u if cholesky is None else cholesky @ u
        return function([times, *(np.broadcast_to(value, times.size) for value in z)])

    def around_roots(u: Floats) -> Ints:
        before = np.flatnonzero(np.any([np.diff(along(u, own) > 0) for own in quantities], axis=0))
        return np.append(before, before + 1)

    curves, roots = list[Floats](), list[Ints]()
    with np.errstate(all="ignore"):
        for point in points[distinct(points, 2.0, 3)]:
            own = along(point)
            around = np.array([along(point + step) for step in 0.5 * generator.standard_normal((4, count))])
            scale = 2 * np.sqrt(np.square(around - own).mean(axis=0))
            if not scattered:
                curves += [own / scale, around[0] / scale]
            for u in point + generator.standard_normal((12 * scattered, count)):
                roots.append(around_roots(u))
                curves.append(values / scale if _dips(values := along(u), roots[-1]) else np.zeros(times.size))
    return np.nan_to_num(curves, nan=8.0).clip(-8, 8), roots


def _refine(
    times: Floats, curves: Floats, kept: Ints, dips_only: bool, most: int = MAX_EXTRA_TIMES
) -> tuple[list[int], bool]:
    """Add times until straight lines follow the curves where they are low (Douglas-Peucker); say if they do."""
    allowed = _TOLERANCE * (1 + 10 * (curves - np.minimum.accumulate(curves, axis=1)) + np.maximum(curves - 1, 0) ** 2)
    queue: list[tuple[float, int, int, int]] = []

    def push(start: int, end: int) -> None:
        part = slice(start, end + 1)
        if dips_only:  # without processes, only a dip below both ends can fail unseen
            strays = np.minimum(curves[:, start], curves[:, end])[:, None] - curves[:, part]
        else:
            share = (times[part] - times[start]) / (times[end] - times[start])
            strays = np.abs(curves[:, [start]] * (1 - share) + curves[:, [end]] * share - curves[:, part])
        if (errors := (strays / allowed[:, part]).max(axis=0)).max() > 1:
            heapq.heappush(queue, (-float(errors.max()), start, start + int(errors.argmax()), end))

    for start, end in zip(kept[:-1].tolist(), kept[1:].tolist(), strict=True):
        push(start, end)
    added: list[int] = []
    while queue and len(added) < most:
        _, start, middle, end = heapq.heappop(queue)
        added.append(middle)
        push(start, middle)
        push(middle, end)
    return added, not queue


def _for_moving_dips(request: TimeVariantRequest, elements: list[Element], known: Floats) -> tuple[Floats, bool]:
    """Return even times that catch dips which come at another time for each part, and whether they do.

    A season of unknown phase has such dips. Those of a resonance lie at roots, and are left to `MovingBands`.
    """
    scan = (np.arange(_SCANNED // 4) + stream(1).random(_SCANNED // 4)) * (known[-1] / (_SCANNED // 4))
    scanned, even = np.union1d(known, scan), scan[:0]
    curves, roots = _curves(request, elements, scanned, scattered=True)
    for every in (128, 64, 32, 16, 8, 4, 0):
        kept = scanned.searchsorted(np.union1d(known, even))
        # Parts without roots of their own are judged together, which is quicker.
        groups = [(curves[[k]], np.union1d(kept, own)) for k, own in enumerate(roots) if own.size]
        groups += [(curves[[k for k, own in enumerate(roots) if not own.size]], kept)]
        # Half the scale of the curves doubles the tolerance.
        if not any(_refine(scanned, own / 2, places, True, 1)[0] for own, places in groups if own.size):
            return even, True
        even = scan[::every] if every else even
    return even, False


@dataclass(frozen=True)
class History:
    """The limit state at each of the rising `times`; `marks` are the places of the request's `marks` among them."""

    times: Floats
    elements: list[Element]
    functions: list[BlockFunction]
    marks: Ints
    resolved: bool
    """Whether these times follow all the changes of g."""

    @classmethod
    def of(cls, request: TimeVariantRequest) -> "History":
        """Solve the request's limit state at its marks, and between them wherever it dips or bends."""
        marks = request.marks
        even = np.linspace(0, marks[-1], _MIN_SOLVED + 1) if marks.size <= _MIN_SOLVED else marks
        apart = np.abs(even[:, None] - marks).min(axis=1) > 1e-6 * marks[-1]
        # A year's load also meets the part as it is just after New Year, which may be its weakest moment.
        year = request.year_length
        starts = np.arange(1 + 1e-6, marks[-1] / year) * year if request.annual_maxima else marks
        wanted = np.unique(np.concatenate([marks, even[apart], starts]))
        solved = _elements_at(request, wanted)
        # Uneven, so that no period of g can fall in step with the scan.
        scanned = np.union1d([*solved], (np.arange(_SCANNED) + stream(0).random(_SCANNED)) * (marks[-1] / _SCANNED))
        added, resolved, first = wanted[:0], False, [*solved.values()]
        with suppress(AnalysisError):
            curves, _ = _curves(request, first, scanned)
            places, resolved = _refine(scanned, curves, scanned.searchsorted(wanted), not request.processes)
            added = scanned[places]
            if resolved and not request.processes:
                even, resolved = _for_moving_dips(request, first, np.union1d(wanted, added))
                added = np.union1d(added, even)
        solved |= _elements_at(request, np.sort(added))
        times = np.array(sorted(solved))
        elements = [solved[time] for time in times.tolist()]
        functions = [BlockFunction(element.state.tape, element.state.row) for element in elements]
        return cls(times, elements, functions, times.searchsorted(marks), resolved)

    @property
    def betas(self) -> Floats:
        """FORM's reliability index at each time."""
        return np.array([element.design.beta for element in self.elements])

    @property
    def used(self) -> Bools:
        """Which variables' inputs the limit state depends on at some time."""
        return np.asarray(np.any([e.state.needed[: e.state.tape.inputs] for e in self.elements], axis=0))

    @cached_property
    def changes(self) -> bool:
        """Whether the limit state is another at some time than at the first."""
        first, *others = (element.state.tape for element in self.elements)
        return not all(
            np.array_equal(first.code, tape.code) and np.array_equal(first.constants, tape.constants) for tape in others
        )

    def hints(self, among: Bools | Ints | None = None) -> Floats:
        """Return the design points within sampling's reach at all the times, or `among` some; the nearest first."""
        chosen = np.arange(self.times.size) if among is None else np.arange(self.times.size)[among]
        solved = [self.elements[k] for k in chosen.tolist() if self.elements[k].design.beta < np.inf]
        if not solved:
            return np.zeros((1, self.elements[0].state.tape.inputs))
        points = np.vstack([hints_of(element) for element in solved])
        lengths = np.linalg.norm(points, axis=1)
        return np.asarray(points[np.argsort(lengths, kind="stable")[: (lengths < max(8, lengths.min() + 1)).sum()]])
