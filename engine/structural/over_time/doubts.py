"""Warnings about a time-variant model that its author may not have meant."""

import re

import numpy as np

from engine.base.arrays import Floats
from engine.base.model import Notice
from engine.probability.variable import Variable
from engine.structural.over_time.history import History
from engine.structural.time_variant_request import LONGEST_LIFE_YEARS, TimeVariantRequest

_OF_MAXIMA = ("gumbel", "frechet", "weibull_max", "gev")
_OF_WIND_OR_WAVES = ("weibull", "rayleigh")
_NAME_OF_MAXIMA = re.compile("annual|yearly|storm|gust|extreme", re.IGNORECASE)


def _looks_like_a_maximum(name: str, variable: Variable) -> bool:
    """Tell by its distribution, by a characteristic value with a return period in years, or by its name."""
    by_return_period = variable.characteristic is not None and variable.characteristic.quantile >= 0.98
    extreme = variable.distribution in (*_OF_MAXIMA, *_OF_WIND_OR_WAVES)
    return extreme or by_return_period or bool(_NAME_OF_MAXIMA.search(name))


def _likely_maxima(request: TimeVariantRequest, history: History) -> list[str]:
    """Name the loads that look like maxima, govern the likeliest failure, and do not accumulate.

    A variable that acts only through t, as a rate of wear does, fails nothing at the start, and is no yearly load.
    """
    late, early = history.elements[int(history.betas.argmin())], history.elements[0]
    if request.annual_maxima is not None or not (late.betas.size and early.betas.size):
        return []
    pulls = np.minimum(late.normals.max(axis=0), early.normals.max(axis=0) * (early.design.beta < 12))
    return [
        name
        for (name, variable), pull in zip(request.variables.items(), pulls.tolist(), strict=True)
        if _looks_like_a_maximum(name, variable) and pull > 0.25 and name not in request.processes
    ]


def model_notices(request: TimeVariantRequest, history: History, hazard: Floats) -> list[Notice]:
    """Return the warnings about the request, given the cumulative hazard that it leads to."""
    found, varying = {}, bool(request.processes or request.annual_maxima)
    if not hazard[-1]:
        found["no_design_point"] = "No failure was found at any time. Check the signs and units; failure is g <= 0."
    elif not varying and hazard[-1] <= hazard[0] * (1 + 1e-6):
        found["constant_in_time"] = (
            "pf does not grow with t. A variable is drawn once, unless it is among 'annual_maxima' or 'processes'."
        )
    if history.times[-1] > 1.5 * request.year_length and (names := _likely_maxima(request, history)):
        found["load_drawn_once"] = (
            f"{', '.join(names)} looks like a yearly maximum, but is drawn once for the whole life, which can make pf "
            "many times too low. List it in 'annual_maxima', or give an empty list if once is meant."
        )
    if not history.resolved:
        found["coarse_step"] = "The limit state changes too often over the horizon to be followed; pf may be off."
    yearly = request.annual_maxima or (request.target is not None and request.target_on == "annual")
    if yearly and request.year is None and request.horizon > LONGEST_LIFE_YEARS:
        found["year_assumed"] = (
            f"A horizon of {request.horizon:g} may not be in years. A year was taken as {request.year_length:g} "
            "of its units; give 'year'."
        )
    cuts = request.minimal_cuts([*(request.limit_states or ["limit_state"])])
    if varying and not request.elements_recover and (not cuts or any(len(cut) > 1 for cut in cuts)):
        found["elements_recover"] = (
            "An element counts as failed only while its load lasts. If it stays failed, elements can fail one after "
            "another, and pf is higher. If it does recover, set 'elements_recover'."
        )
    return [Notice(code=code, message=text) for code, text in found.items()]
