"""Compiling or loading kernels before a request needs them, by running the examples."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial

from engine.base.jit import engine_digest, runs_from_cache
from engine.base.kernel_cache import can_save_kernels, is_marked_saved, mark_saved
from engine.turbines.assessment import assess_turbine
from engine.turbines.synthetic_farm import SyntheticFarm
from engine.turbines.turbine_type import TurbineType
from service.analyses import examples
from service.analyses.catalogue import CATALOGUE
from service.analyses.definition import Analysis


def run_example(analysis: Analysis, example: str) -> None:
    request = analysis.request_type.model_validate(examples.load(example))
    if analysis.sharded is None:
        analysis.function(request)
    else:
        analysis.sharded.run_shard(request, analysis.sharded.plan(request).state, 0)


def _warm_monitoring() -> None:
    """Assesses a few rows of a made-up turbine, to reach the guards' kernels, which no analysis does."""
    design = TurbineType.model_validate(examples.load("turbine-type"))
    assess_turbine("", design, None, None, *SyntheticFarm(0, 0, 8, design.rated_power_kw).turbine(0))


def _warm_analyses(*, sharded: bool) -> None:
    """Runs the examples of the analyses that are always jobs, O&M first as it takes longest, or of all others."""
    for analysis in sorted(CATALOGUE.values(), key=lambda analysis: not analysis.path.startswith("om/")):
        if (analysis.sharded is not None) == sharded:
            for name in analysis.examples[: analysis.warming]:
                run_example(analysis, name)


def _warm_crude_monte_carlo() -> None:
    """Reaches the kernels of a method that the simulation's example does not choose."""
    analysis, choice = CATALOGUE["structural/simulation"], {"method": "monte_carlo", "max_samples": 100}
    analysis.function(analysis.request_type.model_validate(examples.load(analysis.examples[0]) | choice))


def _warm_jobs() -> None:
    _warm_analyses(sharded=True)
    _warm_crude_monte_carlo()
    mark_saved("jobs", engine_digest())


STAGES: dict[str, Callable[[], None]] = {
    "pushes": _warm_monitoring,
    "analyses": partial(_warm_analyses, sharded=False),
    "jobs": _warm_jobs,
}
"""What loads or compiles the kernels of each kind of work."""


def warm_kernels(*, for_jobs: bool) -> None:
    """Loads or compiles the kernels of pushes and inline analyses, and with `for_jobs` those that only workers run."""
    for stage, warm in STAGES.items():
        if for_jobs or stage != "jobs":
            warm()


def compile_all() -> None:
    """Compiles every kernel that any example reaches, and builds the plots' list of fonts."""
    import service.plots.drawing  # noqa: F401

    warm_kernels(for_jobs=True)
    for analysis in CATALOGUE.values():
        for name in analysis.examples[analysis.warming :]:
            run_example(analysis, name)


def _compile_in_child(stage: str, niceness: int = 0) -> None:
    """Leaves the compiling to a child process, as the compiler never gives its memory back."""
    if can_save_kernels():
        command = [sys.executable, "-P", "-m", "service.analyses.compiling_process", stage, str(niceness)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
            child.wait()


def load_stage(stage: str) -> None:
    """Loads the kernels of one of the `STAGES` into this process, and first has those compiled that are not cached."""
    if not runs_from_cache(STAGES[stage]):
        _compile_in_child(stage)
        STAGES[stage]()  # should the child fail, this process compiles after all, and meets the cause itself


def compile_for_jobs(niceness: int) -> None:
    """Has the workers' kernels compiled ahead of the first job, unless they are cached. This process loads none."""
    if not is_marked_saved("jobs", engine_digest()):
        _compile_in_child("jobs", niceness)
