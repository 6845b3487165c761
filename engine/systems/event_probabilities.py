"""The probabilities of a fault tree's independent events, at the parameters' means and over their uncertainty."""

from collections.abc import Sequence

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice
from engine.systems.bdd import Diagram
from engine.systems.event_expressions import Evaluation, parameters_in
from engine.systems.fault_tree_request import FaultTreeRequest

_FEWEST_DRAWS, _MOST_DRAWS, _WORK = 200, 10_000, 5 * 10**7


class TopEventUncertainty(Model):
    """The distribution of the top event's probability over the random deviates, by Monte Carlo sampling."""

    mean: float
    """The mean probability. It differs from the result's `probability`, which takes each deviate at its mean."""
    std_error: float
    """The standard error of `mean`."""
    p5: float
    """The 5th percentile of the probability."""
    p50: float
    """The median of the probability."""
    p95: float
    """The 95th percentile of the probability."""
    samples: int
    """The number of draws: 10,000, or down to 200 for a large tree."""
    seed: int
    """The seed of the random numbers."""


def _needed_parameters(request: FaultTreeRequest, events: set[str]) -> list[str]:
    """The parameters on which the events depend, each after those that it uses."""
    operands = [operand for name, operand in request.events.items() if name in events]
    for group in request.common_cause.values():
        if not events.isdisjoint(group.members):
            operands += [group.probability, *group.factors]
    needed = {name for operand in operands for name in parameters_in(operand)}
    order = request.ordered_parameters()
    for name in reversed(order):
        if name in needed:
            needed.update(parameters_in(request.parameters[name]))
    return [name for name in order if name in needed]


def evaluate(request: FaultTreeRequest, events: Sequence[str], evaluation: Evaluation) -> list[Floats | float]:
    """Evaluate the probabilities of the named independent events, and nothing that they do not depend on."""
    wanted = set(events)
    evaluation.define({name: request.parameters[name] for name in _needed_parameters(request, wanted)})
    found: dict[str, Floats | float] = {
        name: operand if isinstance(operand, float) else evaluation.probability(operand, name, "events", name)
        for name, operand in request.events.items()
        if name in wanted
    }
    for name, group in request.common_cause.items():
        if not wanted.isdisjoint(group.members):
            path = "common_cause", name
            total = evaluation.probability(group.probability, name, *path, "probability")
            factors = [evaluation.probability(each, name, *path, "factors", k) for k, each in enumerate(group.factors)]
            if not evaluation.is_sampled:
                try:
                    group.check_sum(factors)
                except AnalysisError as error:
                    raise error.under(*path) from None
            by_size = {size: total * share for size, share in group.shares(factors).items()}
            found |= {event: by_size[len(hit)] for event, hit in group.events().items()}
    return [found[name] for name in events]


def input_notices(request: FaultTreeRequest, events: Sequence[str], at_means: Evaluation) -> list[Notice]:
    """Warn of doubtful expressions, of an assumed mission time, and of parameters and options without effect."""
    notices = at_means.notices()
    if at_means.mission_time_h is not None and request.mission_time_h is None:
        message = (
            f"The events depend on the mission time, taken as {at_means.mission_time_h:g} h. Give 'mission_time_h'."
        )
        notices.append(Notice(code="mission_time_assumed", message=message))
    needed = set(_needed_parameters(request, set(events)))
    unused = [name for name in request.parameters if name not in needed]
    if at_means.mission_time_h is None and request.mission_time_h is not None:
        unused.insert(0, "'mission_time_h'")
    if request.seed and not at_means.has_deviates:
        unused.insert(0, "'seed'")
    if unused:
        notices.append(
            Notice(code="unused_input", message=f"The top event does not depend on {', '.join(unused[:10])}.")
        )
    return notices


def uncertainty(
    request: FaultTreeRequest, events: Sequence[str], diagram: Diagram, cost: int
) -> tuple[TopEventUncertainty, list[Notice]]:
    """Sample the top event's probability. A parameter is drawn once for all the events that use it.

    `cost` is that of one evaluation of the expressions; with the diagram's size it sets the number of draws.
    """
    draws = min(max(_WORK // (len(diagram.nodes) + 2 * cost + 8 * len(events)), _FEWEST_DRAWS), _MOST_DRAWS)
    evaluation = Evaluation(request.mission_time_h, np.random.default_rng(request.seed), draws)
    q = np.empty((draws, len(events)))
    for column, values in enumerate(evaluate(request, events, evaluation)):
        q[:, column] = values
    top = diagram.chances(q, 1 - q)[0]
    p5, p50, p95 = np.quantile(top, [0.05, 0.5, 0.95])
    found = TopEventUncertainty(
        mean=top.mean(),
        std_error=top.std(ddof=1) / draws**0.5,
        p5=p5,
        p50=p50,
        p95=p95,
        samples=draws,
        seed=request.seed,
    )
    message = (
        f"Up to {evaluation.most_moved:.0%} of the draws of a value were outside its range, such as a probability "
        "below 0, and were moved to the bound. That biases 'uncertainty', but not 'probability'."
    )
    return found, [Notice(code="deviate_out_of_range", message=message)] if evaluation.most_moved > 0.01 else []
