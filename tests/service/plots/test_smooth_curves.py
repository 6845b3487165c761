"""Reliability is drawn between the requested times too, and is the closed form there."""

import numpy as np
import pytest

from engine import life, systems
from engine.life.fitting import FitRequest
from engine.systems.order_statistics_model import OrderStatisticsRequest
from service.plots import life_plots, system_plots


def lines(plot, result):
    marks = plot(result.model_dump(mode="json")).marks
    return {mark.label: (np.array(mark.x), np.array(mark.y)) for mark in marks if hasattr(mark, "style")}


@pytest.mark.parametrize(("times", "end"), [([5], 5), ([], 3 * np.log(2) / 0.3)])
def test_a_series_system(times, end):
    part = {"distribution": "exponential", "rate": 0.1}
    request = OrderStatisticsRequest.model_validate({"n": 3, "r": 1, "lifetime": part, "times": times})
    time, reliability = lines(system_plots.reliability, systems.order_statistics(request))["reliability"]
    assert time == pytest.approx(np.linspace(0, end, 101))
    assert reliability == pytest.approx(np.exp(-0.3 * time))


def test_a_repaired_unit():
    moves = [{"from": "up", "to": "down", "rate": 1}, {"from": "down", "to": "up", "rate": 4}]
    request = {"states": ["up", "down"], "initial": "up", "failed": ["down"], "transitions": moves, "times": [2]}
    drawn = lines(system_plots.reliability, systems.markov(systems.MarkovRequest.model_validate(request)))
    time = np.linspace(0, 2, 101)
    assert drawn["reliability"][1] == pytest.approx(np.exp(-time))
    assert drawn["availability"][1] == pytest.approx(0.8 + 0.2 * np.exp(-5 * time))


def test_a_fitted_life():
    request = {"distribution": "exponential", "observations": {"time": [2, 4, 9]}, "times": [10]}
    time, reliability = lines(life_plots.fitted_reliability, life.fit(FitRequest.model_validate(request)))["fit"]
    assert (time.size, reliability) == (101, pytest.approx(np.exp(-time / 5)))
