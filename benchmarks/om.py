"""The O&M simulation beside WOMBAT, on two cores, and against the size of the farm."""

import multiprocessing
import shutil
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.harness import report, serving, timed
from engine.maintenance import OmRequest, simulate
from service.analyses import examples

_FARM = examples.load("om-reference-farm")


def _wombat_seconds() -> float:
    """Its own base case of the same 80 turbines over ten years, without set-up or metrics."""
    from wombat import Simulation
    from wombat.core.library import DINWOODIE, load_yaml

    with tempfile.TemporaryDirectory() as folder:
        library = shutil.copytree(DINWOODIE, Path(folder) / "library")
        config = load_yaml(library / "project/config", "base.yaml")
        config.pop("library", None)
        return timed(
            partial(Simulation(library, config, random_seed=1).run, create_metrics=False, save_metrics_inputs=False)
        )


def _seconds_a_life(times: int, replications: int) -> float:
    """With `times` as many turbines, vessels and technicians."""
    vessels = {name: vessel | {"count": times * vessel["count"]} for name, vessel in _FARM["vessels"].items()}
    turbine = _FARM["turbine"] | {"count": 80 * times}
    body = _FARM | {"turbine": turbine, "vessels": vessels, "technicians": 20 * times, "replications": replications}
    return statistics.median(timed(lambda: simulate(OmRequest.model_validate(body))) for _ in range(3)) / replications


def _thousand_lives() -> None:
    with serving(WINDREL_WORKERS="2") as server:

        def run(replications: int) -> float:
            job: Any = server.call(
                "POST", "/v1/om/simulation", examples.load("om-multi-rotor") | {"replications": replications}
            )
            peak = 0.0
            while server.call("GET", f"/v1/jobs/{job['id']}?wait=0.5")["status"] in ("queued", "running"):
                peak = max(peak, *(child.memory_info().rss / 1e6 for child in server.process.children()))
            return peak

        run(50)  # starts the workers
        start, peak = time.perf_counter(), run(1000)
        report("1000 lives of 45 rotors, as a job on two workers", time.perf_counter() - start, "s", most=10)
        report("Memory of a worker meanwhile", peak, "MB", most=500)


def main() -> None:
    before = _seconds_a_life(1, 50)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:  # it takes a gigabyte
        theirs = pool.submit(_wombat_seconds).result()
    ours = (before + _seconds_a_life(1, 50)) / 2
    report(
        "Reference farm, one life / WOMBAT",
        theirs / ours,
        "times",
        least=2500,
        note=f"{ours * 1e3:.3g} ms against {theirs:.3g} s",
    )
    report("800 turbines / 80: time", _seconds_a_life(10, 10) / ours, "times", most=13)
    _thousand_lives()


if __name__ == "__main__":
    main()
