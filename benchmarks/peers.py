"""FORM and crude Monte Carlo beside OpenTURNS, and rainflow beside pyLife, each on one thread."""

from functools import partial
from typing import Any

import numpy as np
import openturns as ot
from pylife.stress.rainflow import FourPointDetector, FullRecorder
from scipy import signal

from benchmarks.harness import agree, compare, side_by_side
from engine.fatigue import count_cycles
from engine.structural import FormRequest, SimulationRequest, form, simulate
from service.analyses import examples

BODY = {name: value for name, value in examples.load("form-extreme-load").items() if name != "target"}
SAMPLES = 2_000_000


def _event(body: dict[str, Any]) -> tuple[Any, Any]:
    families = {"lognormal": ot.LogNormalMuSigma, "gumbel": ot.GumbelMuSigma, "weibull": ot.WeibullMinMuSigma}
    marginals = [
        families[v["distribution"]](v["mean"], v["mean"] * v["cov"]).getDistribution()
        for v in body["variables"].values()
    ]
    joint = ot.JointDistribution(marginals)
    text = body["limit_state"].replace("z", repr(body["constants"]["z"]))
    g = ot.CompositeRandomVector(ot.SymbolicFunction(list(body["variables"]), [text]), ot.RandomVector(joint))
    return joint, ot.ThresholdEvent(g, ot.LessOrEqual(), 0.0)


def their_form(solver_type: Any, body: dict[str, Any] = BODY) -> float:
    joint, event = _event(body)
    solver = solver_type()
    solver.setStartingPoint(joint.getMean())
    algorithm = ot.FORM(solver, event)
    algorithm.run()
    result = algorithm.getResult()
    result.getImportanceFactors()
    return float(result.getHasoferReliabilityIndex())


def _our_form(verify: bool) -> float:
    return form(FormRequest.model_validate(BODY | {"verify": verify})).beta


def _their_monte_carlo() -> float:
    algorithm = ot.ProbabilitySimulationAlgorithm(_event(BODY)[1], ot.MonteCarloExperiment())
    algorithm.setBlockSize(10_000)
    algorithm.setMaximumOuterSampling(SAMPLES // 10_000)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    algorithm.run()
    return float(algorithm.getResult().getProbabilityEstimate())


def _our_monte_carlo() -> float:
    body = BODY | {"method": "monte_carlo", "target_cov": 0, "max_samples": SAMPLES}
    return simulate(SimulationRequest.model_validate(body)).pf or 0.0


def _their_rainflow(values: Any) -> int:
    return len(FourPointDetector(recorder=FullRecorder()).process(values).recorder.values_from)


def main() -> None:
    ot.TBB.Disable()
    agree(_our_form(True), their_form(ot.AbdoRackwitz), 1e-4)
    for verify, calls, least in ((False, 400, 30), (True, 100, 3)):
        runs = [
            side_by_side(partial(_our_form, verify), partial(their_form, solver), (calls, 12))
            for solver in (ot.AbdoRackwitz, ot.Cobyla)
        ]
        compare(
            f"FORM, verify {'on' if verify else 'off'} / OpenTURNS's faster solver",
            min(runs, key=lambda run: run[1]),
            least,
        )

    agree(_our_monte_carlo(), _their_monte_carlo(), 0.15)
    compare("Crude Monte Carlo / OpenTURNS", side_by_side(_our_monte_carlo, _their_monte_carlo, rounds=7), 15)

    noise = np.random.default_rng(0).standard_normal(5_000_000)
    signals = {
        "white noise": noise,
        "random walk": noise.cumsum(),
        "narrow band": signal.lfilter([1], [1, -1.8, 0.9], noise),
    }
    for name, values in signals.items():
        agree(float(count_cycles(values).count.sum()), _their_rainflow(values), 1e-3)
        compare(
            f"Rainflow, {name} / pyLife",
            side_by_side(partial(count_cycles, values), partial(_their_rainflow, values)),
            2,
        )


if __name__ == "__main__":
    main()
