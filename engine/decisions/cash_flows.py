"""The discounted costs, energy and revenue of one alternative in each of a batch of simulated lives."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import Notice
from engine.decisions.input_checks import interest_notices, percent_hint
from engine.decisions.life_cycle_request import LifeCycleRequest
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import Space

_MOST = 1e30
_OFTEN = 0.05
_SUSPECT_ABOVE = {"annual_pf": 0.2, "energy_factor": 10.0, "om_factor": 20.0}
_PAID_ONCE = ("initial_cost", "failure_cost", "demolition_cost", "salvage_value")


class Flows(NamedTuple):
    """An alternative's sums in each life. All are discounted to the start, except `plain_energy`."""

    energy: Floats
    plain_energy: Floats
    annuity: Floats
    benefit: Floats
    initial_cost: Floats
    om_cost: Floats
    failure_cost: Floats
    demolition_cost: Floats
    salvage_value: Floats

    @property
    def planned_cost(self) -> Floats:
        """The cost without that of collapse."""
        return self.initial_cost + self.om_cost + self.demolition_cost - self.salvage_value

    @property
    def total_cost(self) -> Floats:
        """The cost with that of collapse."""
        return self.planned_cost + self.failure_cost


class Batch:
    """The lives of one draw `u` of the variables. `notices` gathers the doubts about the amounts evaluated."""

    def __init__(self, request: LifeCycleRequest, u: Floats) -> None:
        self._request, self._space, self._u = request, Space(request, 1), u
        self._space.scope["t"] = self._space.spare[0]
        rate = self._amount(request.interest_rate, "interest_rate", yearly=False, low=-0.5, high=1.0)
        self._discount = (1 + rate) ** -np.arange(1.0, request.years + 1)[:, None] * np.ones(u.shape[1])
        price = request.price_per_mwh
        self._price = np.zeros(1) if price is None else self._amount(price, "price_per_mwh", low=-_MOST)
        self.notices = interest_notices(float(np.median(rate)))

    def _amount(
        self, given: float | str | Floats, *path: str, yearly: bool = True, low: float = 0.0, high: float = _MOST
    ) -> Floats:
        """Evaluate an amount, with a row for each year or one for all, and a column for each life or one for all."""
        years = self._request.years
        if isinstance(given, np.ndarray):
            if given.size != years:
                raise AnalysisError(f"There are {given.size} values for {years} years.", *path)
            values = given[:, None]
        elif isinstance(term := self._space.term(str(given), *path), float):
            values = np.array([[term]])
        else:
            state = self._space.close(term, *path)
            if (dated := state.needed[len(self._u)]) and not yearly:
                raise AnalysisError("This cannot depend on the year.", *path)
            function = BlockFunction(state.tape, state.row)
            values = np.array(
                [function([*self._u, np.full(self._u.shape[1], t + 1.0)]) for t in range(years if dated else 1)]
            )
        if not (inside := (values >= low) & (values <= high)).all():
            value, advice = values[~inside][0], ""
            if inside.any(axis=1).all():
                advice = " Use a distribution that stays in range, such as a lognormal, or 'truncate' it."
            elif high == 1 and 1 < value < 100:
                advice = f" {percent_hint(value)}"
            raise AnalysisError(
                f"This takes the value {value:g}, which is not from {low:g} to {high:g}.{advice}", *path
            )
        return values

    def _own(self, name: str, field: str, low: float = 0.0, high: float = _MOST) -> Floats:
        given = getattr(self._request.alternatives[name], field)
        values = self._amount(given, "alternatives", name, field, yearly=field not in _PAID_ONCE, low=low, high=high)
        if field in _SUSPECT_ABOVE and (mean := float(values.mean())) > _SUSPECT_ABOVE[field]:
            message = f"The '{field}' of '{name}' is {mean:.3g}. {percent_hint(mean)}"
            self.notices.append(Notice(code="unit_suspect", message=message))
        return values

    def _cost(self, name: str, field: str) -> Floats:
        """Evaluate a cost. The negative tail of a random one is kept, since cutting it off would raise the mean."""
        values = self._own(name, field, low=-_MOST)
        negative = float((values < 0).mean(axis=1).max())
        if negative == 1 or (negative > 0.5 and values.shape[1] >= 1000):
            advice = "Give it as a positive amount; an income at the end is a 'salvage_value'."
            raise AnalysisError(f"This is negative, down to {values.min():g}. {advice}", "alternatives", name, field)
        if negative > _OFTEN:
            message = f"The '{field}' of '{name}' is negative in {negative:.0%} of the lives. Consider a lognormal."
            self.notices.append(Notice(code="negative_cost", message=message))
        return values

    def flows(self, name: str) -> Flows:
        """Sum up the alternative of this name in each life."""
        choice, discount = self._request.alternatives[name], self._discount
        energy, upkeep = self._own(name, "energy_mwh"), self._cost(name, "om_cost")
        if run := choice.om_result:
            energy = energy + self._amount(run.by_year.energy_mwh.mean, "alternatives", name, "om_result")
            upkeep = upkeep + self._amount(run.by_year.direct_cost.mean, "alternatives", name, "om_result")
        energy = np.broadcast_to(energy * self._own(name, "energy_factor"), discount.shape)
        initial = self._cost(name, "initial_cost")
        collapse = initial if choice.failure_cost is None else self._cost(name, "failure_cost")
        return Flows(
            energy=(energy * discount).sum(axis=0),
            plain_energy=energy.sum(axis=0),
            annuity=discount.sum(axis=0),
            benefit=(energy * self._price * discount).sum(axis=0),
            initial_cost=initial[0] * np.ones(discount.shape[1]),
            om_cost=(upkeep * self._cost(name, "om_factor") * discount).sum(axis=0),
            failure_cost=(self._own(name, "annual_pf", high=1.0) * collapse * discount).sum(axis=0),
            demolition_cost=self._own(name, "demolition_cost", low=-_MOST)[0] * discount[-1],
            salvage_value=self._cost(name, "salvage_value")[0] * discount[-1],
        )
