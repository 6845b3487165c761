"""The simulation analysis: rounds of shards until the target error or the sample limit is reached."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field
from scipy import special

from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number, Result, Seed
from engine.base.sharding import JobData, Round, Sharded, stream
from engine.probability.limit_state import LimitState, LimitStateRequest, compile_limit_state
from engine.structural.design_point.global_search import find_design_points
from engine.structural.sampling.form_check import TOLERANCE, undefined_notice
from engine.structural.sampling.planning import MIN_RUNS, Choice, CrossCheck, Method, Sampler, choose
from engine.structural.sampling.tally import Tally, Trace, note

_SHARD_WORK = 1.5e8  # nanoseconds: long beside a job's bookkeeping, short beside a cancellation
_MAX_SHARDS = 128
_FIRST_SAMPLES = 20_000
_FIRST_NOTED = 100
_MIN_HITS = {"monte_carlo": 30, "importance_sampling": 100, "subset": MIN_RUNS // 2}
_SHARDS = 0  # the place of the shards' random streams


class SimulationRequest(LimitStateRequest):
    """A limit state whose failure probability is to be sampled, with the method and when to stop."""

    method: Literal["auto", "monte_carlo", "importance_sampling", "subset"] = "auto"
    """The sampling method: crude Monte Carlo, importance sampling or subset simulation.

    `auto` takes crude Monte Carlo if that is affordable, and otherwise chooses between the other two by pilot runs.
    """
    target_cov: Annotated[Number, Field(ge=0, le=1)] = 0.05
    """The coefficient of variation (standard error over pf) at which to stop. At 0, run to `max_samples`."""
    max_samples: Annotated[int, Field(ge=100, le=10**11)] = 100_000_000
    """The number of evaluations of g at which to stop, pilot runs aside."""
    seed: Seed = 0


class FormComparison(Model):
    """The result of the first-order reliability method (FORM), judged against the sampled one."""

    beta: float
    """FORM's reliability index (dimensionless)."""
    pf: float
    """FORM's failure probability (0 to 1)."""
    verdict: Literal["accurate", "inaccurate", "undecided"]
    """Whether FORM's pf is within 1.5 times the true one, judged by the 95 % interval."""


class Convergence(Model):
    """The estimate and its 95 % interval as the run went on. The last row is the result."""

    samples: list[int]
    """The number of evaluations of g so far."""
    pf: list[float | None]
    """The estimate of the failure probability so far (0 to 1); null until a sample has failed."""
    pf_lower: list[float]
    """The lower end of its 95 % confidence interval (0 to 1)."""
    pf_upper: list[float]
    """The upper end of its 95 % confidence interval (0 to 1)."""


class SimulationResult(Result):
    """The sampled failure probability, with its confidence interval and a comparison with FORM."""

    pf: float | None
    """The estimated failure probability (0 to 1). Null if no failure was seen; `pf_upper` then bounds it."""
    cov: float | None
    """The coefficient of variation of the estimate: its standard error over pf. Null if no failure was seen."""
    pf_lower: float
    """The lower end of the 95 % confidence interval of pf (0 to 1)."""
    pf_upper: float
    """The upper end of the 95 % confidence interval of pf (0 to 1)."""
    beta: float | None
    """The generalised reliability index, -Φ⁻¹(pf) (dimensionless); null if pf is null or 1."""
    method: Method
    """The sampling method that ran."""
    samples: int
    """The number of evaluations of g, pilot runs aside."""
    pilot_samples: int
    """The number of evaluations of g in the pilot runs."""
    stopped_by: Literal["target_cov", "max_samples"]
    """The limit that ended the run."""
    seed: int
    """The seed of the random numbers."""
    form: FormComparison | None
    """FORM's result and whether it is accurate; null if no design point was found."""
    cross_check: CrossCheck | None
    """The pilot estimate of a method that was not chosen; null if there is none."""
    convergence: Convergence | None = None
    """The estimate and its confidence interval along the run."""


class _Part(Tally):
    earlier: tuple[Tally, ...] = ()
    """The tallies noted on the way through a run's first shard."""


class _State(JobData):
    choice: Choice
    form_beta: float | None
    notices: list[Notice]
    shard_limit: int
    """The most draws in a shard."""
    tally: Tally = Tally()
    shards_done: int = 0
    shard_draws: list[int] = []  # noqa: RUF012 (pydantic copies defaults)
    earlier: tuple[Tally, ...] = ()


def _estimate(tally: Tally, sampler: Sampler) -> float:
    return min(tally.mean * sampler.unit, 1.0)


def _interval(tally: Tally, sampler: Sampler) -> tuple[float, float]:
    if sampler.method == "monte_carlo":  # Clopper and Pearson
        hits, misses = tally.hits, tally.draws - tally.hits
        lower = float(special.betaincinv(hits, misses + 1, 0.025)) if hits else 0.0
        return lower, float(special.betaincinv(hits + 1, misses, 0.975)) if misses else 1.0
    if not math.isfinite(tally.cov):
        return 0.0, 1.0
    width = math.exp(float(special.stdtrit(max(tally.hits - 1, 1), 0.975)) * tally.cov)
    pf = _estimate(tally, sampler)
    return pf / width, min(pf * width, 1.0)


def _compare(beta: float, lower: float, upper: float) -> FormComparison:
    pf = float(special.ndtr(-beta))
    if pf / TOLERANCE <= lower and upper <= pf * TOLERANCE:
        return FormComparison(beta=beta, pf=pf, verdict="accurate")
    apart = upper < pf / TOLERANCE or lower > pf * TOLERANCE
    return FormComparison(beta=beta, pf=pf, verdict="inaccurate" if apart else "undecided")


def _convergence(state: _State, last: tuple[float | None, float, float]) -> Convergence:
    sampler, earlier = state.choice.sampler, [tally for tally in state.earlier if tally.draws < state.tally.draws]
    rows = [(_estimate(tally, sampler) or None, *_interval(tally, sampler)) for tally in earlier]
    pf, lower, upper = map(list, zip(*rows, last, strict=True))
    samples = [*(tally.evaluations or tally.draws for tally in earlier), state.tally.evaluations]
    return Convergence(samples=samples, pf=pf, pf_lower=lower, pf_upper=upper)


def _result(request: SimulationRequest, state: _State, reached: bool) -> SimulationResult:
    tally, choice = state.tally, state.choice
    pf = _estimate(tally, choice.sampler) or None
    cov = tally.cov if pf and math.isfinite(tally.cov) else None
    lower, upper = _interval(tally, choice.sampler)
    notices = state.notices + choice.notices
    undefined = tally.undefined / tally.draws
    if undefined > 0.5:
        message = f"The limit state is not a number for {min(undefined, 1):.0%} of the samples; check its domain."
        raise AnalysisError(message, "limit_state", code="undefined_limit_state")
    if undefined > 1e-3 * (pf or 0.0):
        notices.append(undefined_notice(undefined))
    if pf is None or cov is None:
        message = f"No failure was seen in {tally.evaluations} samples: pf is below {upper:.3g}, but not known to be 0."
        notices.append(Notice(code="no_failure_seen", message=message))
    else:
        if not reached and request.target_cov:
            message = f"'max_samples' ended the run at a cov of {cov:.2g}, from {tally.hits} draws that saw failure."
            notices.append(Notice(code="target_not_reached", message=message))
        if (other := choice.cross_check) and other.disagrees(pf, cov):
            message = f"A run of '{other.method}' gave {other.pf:.3g}; the interval is widened to hold it."
            notices.append(Notice(code="methods_disagree", message=message))
            lower, upper = min(lower, other.pf), max(upper, min(other.pf * (1 + 2 * other.cov), 1.0))
    return SimulationResult(
        pf=pf,
        cov=cov,
        pf_lower=lower,
        pf_upper=upper,
        beta=-float(special.ndtri(pf)) if pf and pf < 1 else None,
        method=choice.sampler.method,
        samples=tally.evaluations,
        pilot_samples=choice.pilot_samples,
        stopped_by="target_cov" if reached else "max_samples",
        seed=request.seed,
        form=None if state.form_beta is None else _compare(state.form_beta, lower, upper),
        cross_check=choice.cross_check,
        convergence=_convergence(state, (pf, lower, upper)),
        warnings=notices,
    )


def _next_round(request: SimulationRequest, state: _State) -> Round[_State]:
    tally, sampler = state.tally, state.choice.sampler
    limit = request.max_samples // sampler.evaluations_per_draw
    if not request.target_cov:
        expected = goal = limit
    elif not tally.draws:
        expected, goal = limit, MIN_RUNS if sampler.method == "subset" else _FIRST_SAMPLES
    elif tally.hits < _MIN_HITS[sampler.method]:
        expected, goal = limit, 4 * tally.draws
    else:  # a tenth more than seems needed, so that stopping seldom hangs on a lucky estimate
        expected = goal = math.ceil(tally.draws * min(1.1 * (tally.cov / request.target_cov) ** 2, 1e12))
    draws = min(min(goal, limit) - tally.draws, _MAX_SHARDS * state.shard_limit)
    shards = -(-draws // state.shard_limit)
    sizes = [draws // shards + (index < draws % shards) for index in range(shards)]
    progress = min((tally.draws + draws) / min(expected, limit), 0.99)
    return Round(state.model_copy(update={"shard_draws": sizes}), shards, progress)


def _first_state(request: SimulationRequest, state: LimitState) -> _State:
    notices = state.notices()
    try:
        design = find_design_points(state)
    except AnalysisError as error:
        design = None
        notices.append(Notice(code="no_design_point", message=f"FORM has no answer to compare with ({error.code})."))
    wanted = None if request.method == "auto" else request.method
    choice = choose(state, design, wanted, max(request.target_cov, 1e-6), request.max_samples, request.seed)
    shard_limit = max(1, int(_SHARD_WORK / choice.sampler.work_per_draw(state)))
    return _State(choice=choice, form_beta=design.beta if design else None, notices=notices, shard_limit=shard_limit)


def _plan(request: SimulationRequest) -> Round[_State]:
    return _next_round(request, _first_state(request, compile_limit_state(request)))


def _run_shard(request: SimulationRequest, state: _State, index: int) -> _Part:
    generator = stream(request.seed, _SHARDS, state.shards_done + index)
    trace = None if state.shards_done + index else Trace(_FIRST_NOTED)
    tally = state.choice.sampler.sample(compile_limit_state(request), generator, state.shard_draws[index], trace)
    return _Part(**dict(tally), earlier=tuple(trace.points if trace else ()))


def _merge(request: SimulationRequest, state: _State, parts: Sequence[_Part]) -> Round[_State] | SimulationResult:
    tally, sampler, earlier = state.tally, state.choice.sampler, [*state.earlier, *parts[0].earlier]
    for part in parts:
        tally += part
        note(earlier, tally)
    done = {"tally": tally, "shards_done": state.shards_done + len(parts), "earlier": tuple(earlier)}
    state = state.model_copy(update=done)
    reached = request.target_cov > 0 and tally.hits >= _MIN_HITS[sampler.method] and tally.cov <= request.target_cov
    if (
        reached
        or tally.draws >= request.max_samples // sampler.evaluations_per_draw
        or tally.undefined > tally.draws / 2
    ):
        return _result(request, state, reached)
    return _next_round(request, state)


SIMULATION = Sharded(_State, _Part, _plan, _run_shard, _merge)


def simulate(request: SimulationRequest) -> SimulationResult:
    """Estimate a failure probability and its error by Monte Carlo, importance sampling or subset simulation.

    pf = P(g <= 0) is the share of failed samples in crude Monte Carlo, and their mean likelihood ratio in importance
    sampling. In subset simulation (Au and Beck 2001) it is a product of conditional probabilities, which reaches down
    to about 1e-40. The 95 % interval is Clopper and Pearson's for crude Monte Carlo, and otherwise comes from the
    scatter of the weights or runs. Variables keep the caller's units. g need not be smooth; a sample where it is not a
    number counts as not failed. FORM's result is given for comparison.
    """
    return SIMULATION.run(request)
