"""A crack's life and size over time, and its reliability where its parameters are uncertain."""

from typing import Annotated

import numpy as np
from pydantic import Field

from engine.base.arrays import Column, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Result, Seed
from engine.base.sharding import stream
from engine.fatigue.crack_inspections import CrackInspection, observations
from engine.fatigue.crack_units import unit_notices
from engine.fatigue.paris_law import Crack, Growth, Paths
from engine.probability.draws import normals
from engine.structural.annual_probability import Period, TimelineResult, describe
from engine.structural.observed_events import impossible_events, surprise_notices
from engine.structural.over_time.timeline_sampling import SampledTimeline, cumulative_hazard, first_rows
from engine.structural.sampling.posterior import Posterior
from engine.structural.sampling.true_model import Effort, descend, integrate

_BATCH = 1000
_SEGMENTS, _FINE_SEGMENTS = 48, 2000
_FARTHEST = 8.0


class CrackGrowthRequest(Crack, Period):
    """A fatigue crack, its loading, and the period over which to follow it. Time is in years."""

    samples: Annotated[int, Field(ge=1000, le=100_000_000)] = 40_000
    """The number of importance samples for `reliability`; used only if a parameter is random."""
    seed: Seed = 0
    inspections: Annotated[tuple[CrackInspection, ...], Field(max_length=50)] = ()
    """The results of inspections. `reliability` is conditional on them; life and sizes at the medians are not."""


class CrackSizes(Model):
    """The crack's size over time with every variable at its median, as columns."""

    year: Column
    """The time, in years."""
    size_mm: Column
    """The crack's size, in mm; null once the part has failed."""


class CrackReliability(TimelineResult):
    """The probability over time, in years, that the crack has become critical, by importance sampling."""

    cov: Column
    """The coefficient of variation (standard error over pf) of the cumulative pf at each time."""
    samples: int
    """The number of cracks sampled."""
    seed: int
    """The seed of the random numbers."""


class CrackGrowthResult(Result):
    """The crack's life and growth with every variable at its median, and its reliability over time."""

    life_years: float | None
    """The time until the crack is critical, in years; null if it stops below the threshold."""
    life_cycles: float | None
    """The number of stress cycles until the crack is critical; null if it stops below the threshold."""
    critical_size_mm: float
    """The size at failure, in mm: the given critical size, or less if the fracture toughness is reached first."""
    sizes: CrackSizes
    """The crack's size at each step."""
    reliability: CrackReliability | None
    """The failure probability over time; null if no parameter is random."""


def _centres(growth: Growth, request: CrackGrowthRequest) -> Floats:
    """Find importance-sampling centres towards ever shorter lives.

    Each is the mean of the shortest-lived tenth of the samples around the one before.
    """
    centres, generator = [np.zeros(growth.inputs)], stream(request.seed, 0)
    while np.linalg.norm(centres[-1]) < _FARTHEST and len(centres) < 12:
        u = centres[-1][:, None] + normals(generator, growth.inputs, 2 * _BATCH)
        paths = growth.paths(u, _SEGMENTS)
        shortest = np.lexsort((-paths.nearness, paths.years[-1]))[: _BATCH // 5]
        weights = np.exp(-centres[-1] @ u[:, shortest] / 2)  # half the true weights' exponent, as a few would rule
        centres.append(growth.used * (u[:, shortest] @ weights) / weights.sum())
        if paths.years[-1, shortest[-1]] == 0:
            break

    def room(u: Floats) -> Floats:
        sizes = growth.paths(u, _SEGMENTS // 4).size_mm
        return np.asarray(np.log(sizes[-1] / sizes[0]))

    # A crack that is critical from the start lies another way than one that grows fast.
    critical = descend(room, centres[0], request.seed)[-2:] * growth.used
    return np.vstack([centres, critical[np.linalg.norm(critical, axis=1) < _FARTHEST]])


def _segments(growth: Growth, centres: Floats) -> int:
    """Return the fewest steps that give the cracks at the `centres` their lives; a notch needs many."""
    lives = growth.paths(centres.T, _FINE_SEGMENTS).years[-1]
    for segments in (_SEGMENTS, 2 * _SEGMENTS, 4 * _SEGMENTS, 8 * _SEGMENTS):
        if np.isclose(growth.paths(centres.T, segments).years[-1], lives, rtol=0.005, atol=0, equal_nan=True).all():
            return segments
    return 16 * _SEGMENTS


def _reliability(growth: Growth, request: CrackGrowthRequest) -> CrackReliability:
    marks, centres, last = request.marks, _centres(growth, request), list[tuple[Floats, Paths]]()
    rows, segments = marks.size + 1, _segments(growth, centres)

    def paths(u: Floats) -> Paths:
        """Grow the cracks once for the measure and the inspections, which ask for the same draws."""
        if not last or last[0][0] is not u:
            last[:] = [(u, growth.paths(u, segments))]
        return last[0][1]

    def measure(u: Floats) -> Floats:
        lives, hits = paths(u).years[-1], np.zeros((rows + 1, u.shape[1]))
        hits[marks.searchsorted(lives), np.arange(lives.size)], hits[-1] = 1.0, np.isnan(lives)
        return hits

    effort, notices = Effort(request.seed, request.samples, batch=2 * _BATCH), []
    if request.inspections:
        posterior = Posterior(observations(request.inspections, request.constants, paths), centres[:4], request.seed)
        if not posterior.is_possible:
            raise impossible_events("inspections")
        drawn = posterior.integrate(measure, centres, effort, first_rows(rows))
        notices += surprise_notices(posterior.surprise(), sum(own.kind == "measured" for own in request.inspections))
    else:
        drawn = integrate(measure, centres, effort, first_rows(rows))
    sampled, undefined = SampledTimeline.of(drawn, rows), float(drawn.mean[-1])
    hazard, found = cumulative_hazard(sampled.intervals), {}
    if not hazard[-1]:
        found["no_failure_seen"] = "No sample failed by the horizon; pf is tiny, but not known to be 0."
    elif (noisy := sampled.uncertain_times(request, 1e-9)).size:
        found["few_samples"] = f"The probabilities at {noisy[0]:g} years are over 15 % uncertain; raise 'samples'."
    if undefined > 1e-3 * -np.expm1(-hazard[-1]):
        found["undefined_limit_state"] = (
            f"A parameter is out of range with a probability of {undefined:.2g}; those cases count as not failed."
        )
    fields = describe(request, hazard, notices + [Notice(code=code, message=text) for code, text in found.items()])
    cov = sampled.cov()[request.rows_of(request.times)]
    return CrackReliability(**fields, cov=cov, samples=drawn.samples, seed=request.seed)


def crack_growth(request: CrackGrowthRequest) -> CrackGrowthResult:
    """Compute a fatigue crack's life, size over time and reliability by Paris' law.

    For n_i cycles a year of the stress range S_i, a crack of the size a grows by

        ΔK_i = stress_factor · S_i · Y(a) · √(π a),    da/dt = Σ n_i c ΔK_i^m over the cycles with ΔK_i > threshold

    until it has the critical size, or max_stress_mpa · Y √(π a) reaches the toughness. With `near_threshold`,
    each cycle grows the crack by the lower of the two lines. `inspections` weight the sampled cracks. Sizes are in mm,
    stresses in MPa and time in years; `length_unit` is that of c, the threshold and the toughness. The law holds for
    long cracks in linear-elastic material; mean stress, crack closure and the order of cycles are left out.

    Source: Kostandyan (2013), eq. 32 to 36. Its eq. 35 has a stray a0 before the integral.
    """
    growth = Growth(request)
    path = growth.paths(np.zeros((growth.inputs, 1)), _FINE_SEGMENTS)
    sizes, years, notices = path.size_mm[:, 0], path.years[:, 0], unit_notices(request, growth.medians)
    if np.isnan(life := float(years[-1])):
        raise AnalysisError("It must be a number above 0 at every size up to the critical one.", "geometry")
    if not life:
        notices.append(Notice(code="already_critical", message="The initial crack is critical already."))
    if stops := np.isinf(life):
        message = f"At {sizes[np.isfinite(years)][-1]:.3g} mm no cycle exceeds the threshold, so the crack stops."
        notices.append(Notice(code="crack_arrested", message=message))
    grown = np.interp(request.times, years[np.isfinite(years)], sizes[np.isfinite(years)])
    if request.inspections and not growth.used.any():
        raise AnalysisError("Inspections update random variables, and no parameter uses one.", "inspections")
    for index, own in enumerate(request.inspections):
        if own.kind == "measured" and own.size_mm - 3 * own.error_std_mm > growth.largest_size_mm(request.seed):
            message = "This is above the critical size, at which the part has failed."
            raise AnalysisError(message, "inspections", index, "size_mm", code="impossible_events")
    reliability = _reliability(growth, request) if growth.used.any() else None
    if unused := [name for name, used in zip(request.variables, growth.used, strict=True) if not used]:
        notices.append(Notice(code="unused_variable", message=f"No parameter uses: {', '.join(unused)}."))
    return CrackGrowthResult(
        life_years=None if stops else life,
        life_cycles=None if stops else life * float(request.cycles_per_year.sum()),
        critical_size_mm=float(sizes[-1]),
        sizes=CrackSizes(year=request.times, size_mm=np.where(request.times <= life, grown, np.nan)),
        reliability=reliability,
        warnings=notices + (reliability.warnings if reliability else []),
    )
