"""Fatigue of a tower or a blade from the wind's turbulence, relative to what the part was designed for.

    load = factor(U) ((1 - s) sigma + s sigma_design(U)) while the turbine produces, else 0
    relative_damage_rate = mean(load^m) / the same mean in the design wind

Size and material cancel. This is the screening that precedes a lifetime extension, and no certificate.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, Tag, model_validator
from scipy import optimize, special

from engine.base.arrays import Floats, Ints, to_datetime
from engine.base.errors import AnalysisError
from engine.base.model import OBJECT_OR_PLAIN, SECONDS_PER_YEAR, Model, Notice, Number
from engine.components.design_wind import DesignWind, design_wind
from engine.components.scada_component import LoadPowerLaw, Signals, WindDriven, running_sum
from engine.fatigue.miner_limit_state import Factor, FailureModel, Uncertainty, median_one
from engine.monitoring import quantities
from engine.monitoring.component import Basis, Channel, DesignDamage, DominantRows, Measured
from engine.monitoring.damage_state import DamageState, Sums
from engine.monitoring.guards.wind_and_power import check_wind_and_power, wind_and_power_misfits
from engine.monitoring.quantities import Quantity
from engine.probability.variable import Variable

DESIGN_BETA = 3.3
"""The annual reliability index in the last year of the design life."""
_MINER_COV, _LOG10_STRENGTH_STD, _LOAD_COV = 0.3, 0.2, 0.2
_SITE_TURBULENCE_COV = 0.1
_DOMINANT_ROWS = 10
_Points = Annotated[tuple[Annotated[Number, Field(ge=0, le=1e12)], ...], Field(min_length=2, max_length=200)]


class LoadPerSigma(Model):
    """The fatigue load for each m/s of turbulence, against the wind speed: linear between points, level outside."""

    wind_speed_m_s: _Points
    """The mean wind speeds of the curve's points, rising, in m/s."""
    factor: _Points
    """The fatigue load per m/s of turbulence at each speed, in any unit, as only the shape counts."""

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if not all(low < high for low, high in pairwise(self.wind_speed_m_s)):
            raise AnalysisError("The speeds must rise.", "wind_speed_m_s")
        if len(self.factor) != len(self.wind_speed_m_s) or not min(self.factor) > 1e-3 * max(self.factor):
            raise AnalysisError("Give a factor for each speed, and none under a thousandth of the largest.", "factor")
        return self


_SHAPES = {
    # Fitted to the DTU 10 MW simulations of Mozafari et al. (2024), Wind Energy Science 9, 799.
    "dtu_10mw_tower": LoadPerSigma(
        wind_speed_m_s=tuple(range(4, 27, 2)),
        factor=(30.9, 33.8, 29.0, 21.2, 18.2, 17.4, 16.1, 15.9, 15.9, 16.1, 16.4, 16.7),
    ),
    "flat": LoadPerSigma(wind_speed_m_s=(0, 30), factor=(1, 1)),
}


class TurbulenceUncertainty(Uncertainty):
    """The uncertain factors of a tower's or a blade's fatigue life.

    The defaults are assumptions, each lognormal with a median of 1. The part is always sized with the defaults: your
    own change the probabilities, and not the size.
    """

    life_factor: Factor = Variable(distribution="lognormal", mu=0.0, sigma=_LOG10_STRENGTH_STD * math.log(10))
    """The true life over the model's, dimensionless; by default log10 of it has a standard deviation of 0.2."""
    load_factor: Factor = median_one(_LOAD_COV)
    """The true load over the one that the turbulence implies, dimensionless; by default with a coefficient of variation
    of 0.2."""


@lru_cache(maxsize=256)
def median_design_life_years(exponent: float, design_years: float) -> float:
    """The median life in the design wind of a part whose annual beta is 3.3 in its last design year."""
    variances = (math.log1p(_MINER_COV**2), exponent**2 * math.log1p(_LOAD_COV**2))
    sigma = math.sqrt(sum(variances) + (_LOG10_STRENGTH_STD * math.log(10)) ** 2)

    def excess(beta: float) -> float:
        hazard = special.log_ndtr(beta + math.log(design_years / (design_years - 1)) / sigma) - special.log_ndtr(beta)
        return float(hazard + special.log_ndtr(DESIGN_BETA))

    return design_years * math.exp(sigma * optimize.brentq(excess, -10, 10, xtol=1e-12))


def _factor(shape: LoadPerSigma, wind_m_s: Floats) -> Floats:
    return np.interp(wind_m_s, shape.wind_speed_m_s, shape.factor) / max(shape.factor)


@lru_cache(maxsize=256)
def _design_load(shape: LoadPerSigma, exponent: float, wind: DesignWind, operating: tuple[float, float]) -> float:
    """The constant load that does the design wind's damage."""
    speeds, shares = wind.operating_speeds(*operating)
    return float((shares * (_factor(shape, speeds) * wind.sigma_m_s(speeds)) ** exponent).sum() ** (1 / exponent))


class _Tallies(NamedTuple):
    """The start of the state's memory. The dominant rows follow, four numbers each."""

    own_shape: float = 0.0
    other_shape: float = 0.0
    """The sums of seconds times load^m, under the part's own load shape and under the other named one."""
    producing: float = 0.0
    """The number of rows with production."""


def _remembered(memory: Sequence[float]) -> tuple[_Tallies, Floats]:
    return _Tallies(*memory[: len(_Tallies._fields)]), np.reshape(memory[len(_Tallies._fields) :], (-1, 4))


class TurbulenceFatigue(WindDriven):
    """Fatigue of a tower or a blade relative to its design, from the wind speed's ten-minute mean and deviation.

        load = load_per_sigma(U) ((1 - s) sigma + s sigma_design(U)) while the turbine produces, else 0
        relative_damage_rate = mean(load^m) / the same mean in the design wind

    U and sigma are the wind speed's mean and standard deviation in m/s, s is `share_without_turbulence` and m the
    Wöhler exponent. The design wind is that of IEC 61400-1, in which the part is assumed to have an annual beta of 3.3
    in its last design year. Waves, idling, starts and stops are left out. It is a screening, and no certificate.
    """

    kind: Literal["turbulence_fatigue"]
    """Selects fatigue from the wind's turbulence."""
    woehler_exponent: Annotated[Number, Field(ge=1, le=16)] = 4.0
    """The slope m of the S-N curve, dimensionless: 4 for a welded tower, 10 for a glass-fibre blade."""
    load_per_sigma: Annotated[
        Annotated[Literal["dtu_10mw_tower", "flat"], Tag("plain")] | Annotated[LoadPerSigma, Tag("object")],
        OBJECT_OR_PLAIN,
    ] = "dtu_10mw_tower"
    """The fatigue load per m/s of turbulence against the wind speed: the turbine's own curve, or a named one.
    `dtu_10mw_tower` is fitted to Mozafari et al. (2024). A named one is a guess, which widens the uncertainty."""
    share_without_turbulence: Annotated[Number, Field(ge=0, le=1)] = 0.0
    """The part of the design's fatigue load that is left in steady wind, from 0 to 1."""
    wind_speed_std_m_s: Channel | None = None
    """The column of the wind speed's ten-minute standard deviation, in m/s; by default the turbine's. Without one, the
    class's mean turbulence is assumed."""
    uncertainty: TurbulenceUncertainty = TurbulenceUncertainty()
    """The uncertain factors of the limit state, which turn the damage into a failure probability."""

    needs: ClassVar[tuple[str, ...]] = ("wind_speed_m_s", "iec_class", "rated_power_kw")

    @property
    def law(self) -> LoadPowerLaw:
        life_s = SECONDS_PER_YEAR * median_design_life_years(self.woehler_exponent, self.design_years)
        return LoadPowerLaw(kind=self.kind, life_s=life_s, slope=self.woehler_exponent)

    @property
    def reads(self) -> dict[str, tuple[str | None, Quantity]]:
        return super().reads | {"sigma": (self.wind_speed_std_m_s, quantities.WIND_SPEED_STD)}

    @property
    def load_name(self) -> str:
        return "fatigue load"

    @property
    def design_damage(self) -> DesignDamage:
        return DesignDamage(self.design_years * SECONDS_PER_YEAR / self.law.life_s, self.design_years)

    @property
    def basis(self) -> Basis:
        guessed = isinstance(self.load_per_sigma, str)
        return Basis(
            measured=["wind speed and turbulence" if self.wind_speed_std_m_s else "wind speed"],
            published=["the design wind of IEC 61400-1"],
            assumed=[
                "that the turbine's anemometer shows the wind that the rotor meets",
                "an annual beta of 3.3 in the last design year",
                *["how the load varies with the wind speed, which is in the uncertainty"] * guessed,
                *["the class's mean turbulence, whose error is in the uncertainty"] * (not self.wind_speed_std_m_s),
            ],
        )

    def _relative_load(self, shape: LoadPerSigma, wind_m_s: Floats, sigma_m_s: Floats) -> Floats:
        design, steady = design_wind(self.iec_class or ""), self.share_without_turbulence
        load = _factor(shape, wind_m_s) * ((1 - steady) * sigma_m_s + steady * design.sigma_m_s(wind_m_s))
        return load / _design_load(shape, self.woehler_exponent, design, self.operating_range_m_s)

    def measure_signals(self, state: DamageState, times_us: Ints, signals: Signals) -> Measured:
        wind, (cut_in, cut_out) = signals["wind"], self.operating_range_m_s
        sigma = signals["sigma"] if "sigma" in signals else design_wind(self.iec_class or "").mean_sigma_m_s(wind)
        if "power" in signals:
            power = signals["power"] / (self.rated_power_kw or 1.0)
        else:
            power = np.where((wind >= cut_in) & (wind <= cut_out), 0.5, 0.0)
        # Production without wind is an iced or broken anemometer.
        keep = (wind >= 0) & (wind <= 90) & (sigma >= 0) & (sigma <= 15) & ((wind >= 1) | (power < 0.1))
        keep &= (power >= -0.1) & (power <= 1.5)
        implausible = state.implausible + int(np.count_nonzero(~keep & ~np.isnan(wind + sigma + power)))
        times_us, wind, sigma, power = times_us[keep], wind[keep], sigma[keep], power[keep]
        own = _SHAPES[self.load_per_sigma] if isinstance(self.load_per_sigma, str) else self.load_per_sigma
        other = _SHAPES["dtu_10mw_tower" if self.load_per_sigma == "flat" else "flat"]
        producing, seconds = power > 0, self.stays_us(state, times_us) / 1e6
        load = producing * self._relative_load(own, wind, sigma)
        harm = seconds * load**self.woehler_exponent
        terms = (
            harm,
            seconds * (producing * self._relative_load(other, wind, sigma)) ** self.woehler_exponent,
            producing.astype(np.float64),
        )
        tallies, worst = _remembered(state.memory)
        worst = np.vstack([worst, np.column_stack([harm, times_us, wind, sigma])[harm > 0]])
        memory = [float(running_sum(total, more)[-1]) for total, more in zip(tallies, terms, strict=True)]
        memory += worst[np.argsort(-worst[:, 0], kind="stable")[:_DOMINANT_ROWS]].ravel().tolist()
        checks = check_wind_and_power(state.cross_checks, times_us, wind, sigma, power)
        state = state.model_copy(update={"implausible": implausible, "memory": tuple(memory), "cross_checks": checks})
        return self.steadily_loaded(state, times_us, load)

    def failure_model(self, state: DamageState, total: Sums) -> FailureModel:
        """The limit state, with the life's scatter widened for a guessed load shape or an assumed turbulence.

        For a named shape, the factor between the two named shapes' damages is taken as two standard deviations. It is 1
        in the design wind, where the shape cancels, and about 2 for a tower at a calm site.
        """
        tallies, _ = _remembered(state.memory)
        guessed = isinstance(self.load_per_sigma, str) and tallies.own_shape and tallies.other_shape
        shape = math.log(tallies.own_shape / tallies.other_shape) / 2 if guessed else 0.0
        turbulence = 0.0 if self.wind_speed_std_m_s else self.woehler_exponent * _SITE_TURBULENCE_COV
        return FailureModel(self.uncertainty, self.law, total.damage, (), math.hypot(shape, turbulence))

    def dominant_rows(self, state: DamageState) -> DominantRows:
        tallies, worst = _remembered(state.memory)
        return DominantRows.model_construct(
            time=worst[:, 1].astype(np.int64),
            wind_speed_m_s=worst[:, 2],
            wind_speed_std_m_s=worst[:, 3],
            damage_share=worst[:, 0] / (tallies.own_shape or 1.0),
        )

    def signal_notices(self, state: DamageState) -> list[Notice]:
        (tallies, worst), found = _remembered(state.memory), {}
        if not self.wind_speed_std_m_s:
            found["turbulence_assumed"] = (
                "No column gives the wind speed's standard deviation, so the mean turbulence of the class was assumed. "
                "A site with a third less has a fifth of this damage to the tower, and one with 20 % more has twice it."
            )
        elif state.samples > 10 and (minutes := state.intervals.median_us() / 60e6) < 4.5:
            found["not_ten_minute_data"] = (
                f"The rows are {minutes:.2g} minutes apart. A standard deviation over less than ten minutes misses "
                "the slower gusts, so the damage is too low."
            )
        if not self.power_kw:
            found["production_assumed"] = "No column gives the power, so the turbine was taken never to stop in wind."
        if misfits := wind_and_power_misfits(
            state.cross_checks, self.wind_speed_m_s, self.wind_speed_std_m_s, self.power_kw
        ):
            found["unit_suspect"] = f"{' '.join(misfits)} Check the columns, and state any other unit in 'units'."
        if tallies.producing >= 1000 and worst.size and (share := worst[0, 0] / tallies.own_shape) > 0.5:
            _, time_us, wind, sigma = worst[0].tolist()
            found["one_row_dominates"] = (
                f"The row of {to_datetime(int(time_us)):%F %R}, with a wind of {wind:.3g} m/s and a deviation of "
                f"{sigma:.3g} m/s, holds {share:.0%} of the damage. If it is faulty, erase it."
            )
        return [Notice(code=code, message=message) for code, message in found.items()]
