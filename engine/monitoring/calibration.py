"""What the failures and survivors of one type of component say about its life, and about its life model."""

import math
from collections.abc import Sequence

from engine.base.errors import AnalysisError
from engine.base.model import Notice, Result
from engine.life import FitRequest, FitResult, fit
from engine.monitoring.component import WearingPart
from engine.monitoring.damage_state import DamageState
from engine.monitoring.remaining_life import Condition
from engine.probability.variable import Variable

_LEAST_SIGMA = 0.05


class Calibration(Result):
    """The life distributions fitted to the failures and survivors of one type of component."""

    by_age: FitResult
    """The Weibull fit of the age at failure, in years."""
    by_damage: FitResult
    """The lognormal fit of Miner's sum at failure, dimensionless."""
    life_factor: dict[str, str | float]
    """A dimensionless lognormal variable for the components' `uncertainty.life_factor`. With their other factors it
    gives the fit `by_damage`, widened by the standard error of that fit's median."""


def _log_damage_at_failure(part: WearingPart, state: DamageState, life_factor: Variable | float) -> tuple[float, float]:
    """The median of ln(Miner's sum at failure), and half its spread between the 16 and 84 % points."""
    total = part.total(state)
    uncertainty = part.uncertainty.model_copy(update={"life_factor": life_factor})
    model = part.model_copy(update={"uncertainty": uncertainty}).failure_model(state, total)
    low, middle, high = (model.growth_at(beta, -200.0) for beta in (1.0, 0.0, -1.0))
    if low is None or middle is None or high is None:
        raise AnalysisError("The loads lie too near the endurance limit for a life factor to explain the failures.")
    return math.log(total.damage) + middle, (high - low) / 2


def calibrate(
    lives: Sequence[tuple[Condition, bool]], part: WearingPart, state: DamageState, notices: list[Notice]
) -> Calibration:
    """Fit a type's lives by age and by damage, and find the life factor that reproduces the second fit.

    `lives` say whether each ended in failure; the others are right-censored. `part`, with its damage, stands for the
    type.
    """
    known = [(life, failed) for life, failed in lives if life.damage > 0 and life.age_years]
    if lost := len(lives) - len(known):
        failures = sum(failed for _, failed in lives) - sum(failed for _, failed in known)
        notices.append(
            Notice(code="no_data", message=f"{lost} parts without damage were left out, {failures} of them failed.")
        )
    if not any(failed for _, failed in known) or not part.total(state).damage:
        raise AnalysisError(
            "This needs a failure after recorded damage, and a part with damage now.", code="no_maximum"
        )
    status = ["failed" if failed else "right_censored" for _, failed in known]
    by_age, by_damage = (
        fit(
            FitRequest.model_validate(
                {
                    "distribution": family,
                    "likelihood_ratio": True,
                    "observations": {"time": [getattr(life, measure) for life, _ in known], "status": status},
                }
            )
        )
        for family, measure in (("weibull", "age_years"), ("lognormal", "damage"))
    )
    own = by_damage.parameters["sigma"] ** 2 - _log_damage_at_failure(part, state, 1.0)[1] ** 2
    if own < _LEAST_SIGMA**2:
        message = "The lives scatter less than the other factors alone imply; consider narrowing those."
        notices.append(Notice(code="scatter_overstated", message=message))
    sigma = math.sqrt(max(own, _LEAST_SIGMA**2) + (by_damage.standard_errors["mu"] or 0.0) ** 2)
    median = _log_damage_at_failure(part, state, Variable(distribution="lognormal", mu=0.0, sigma=sigma))[0]
    factor: dict[str, str | float] = {
        "distribution": "lognormal",
        "mu": by_damage.parameters["mu"] - median,
        "sigma": sigma,
    }
    return Calibration(by_age=by_age, by_damage=by_damage, life_factor=factor, warnings=notices + by_damage.warnings)
