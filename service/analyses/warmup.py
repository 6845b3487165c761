"""Compiling or loading kernels before a request needs them, by running the examples."""

from collections.abc import Callable
from functools import partial

import numpy as np

from engine.base.jit import engine_digest, runs_from_cache
from engine.base.kernel_cache import mark_saved
from engine.components.measured_load import Component
from engine.monitoring.damage_state import DamageState
from engine.monitoring.joint_advance import JointAdvance
from engine.monitoring.packed_state import pack
from engine.turbines.assessment import assess_turbine
from engine.turbines.synthetic_farm import SyntheticFarm
from engine.turbines.turbine_type import TurbineType
from service.analyses import compiling, examples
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


def _warm_joint_advance() -> None:
    part, times_us = Component.model_validate(examples.load("component-igbt")), np.arange(9) * 10**6
    packed = pack(part.advance(DamageState(), times_us[:-1], [np.arange(8.0)]), doubted=False)
    if packed and (joint := JointAdvance.of(part)):
        joint.advance([packed[0]], np.zeros(1), np.ones(1, np.int64), times_us[-1:], np.ones(1))


def _warm_analyses(*, sharded: bool) -> None:
    """Runs the examples of the analyses that are always jobs, O&M first as it takes longest, or of all others."""
    for analysis in sorted(CATALOGUE.values(), key=lambda analysis: not analysis.path.startswith("om/")):
        if (analysis.sharded is not None) == sharded:
            for name in analysis.examples[: analysis.warming]:
                run_example(analysis, name)


def _warm_crude_monte_carlo() -> None:
    """Reaches the kernels of a method that the simulation's example does not choose, by skewed variables."""
    analysis, choice = CATALOGUE["structural/simulation"], {"method": "monte_carlo", "max_samples": 100}
    problem = {name: part for name, part in examples.load("form-extreme-load").items() if name != "target"}
    analysis.function(analysis.request_type.model_validate(problem | choice))


def _warm_jobs() -> None:
    _warm_analyses(sharded=True)
    _warm_crude_monte_carlo()


_STAGES: dict[str, Callable[[], None]] = {
    "pushes": _warm_monitoring,
    "array_pass": _warm_joint_advance,
    "analyses": partial(_warm_analyses, sharded=False),
    "jobs": _warm_jobs,
}


def warm_stage(stage: str) -> None:
    """Loads or compiles the kernels of `pushes`, of their `array_pass`, of the inline `analyses`, or of `jobs`."""
    _STAGES[stage]()
    mark_saved(stage, engine_digest())


def warm_kernels(*, for_jobs: bool) -> None:
    """Loads or compiles the kernels of pushes and inline analyses, and with `for_jobs` those that only workers run."""
    for stage in _STAGES:
        if for_jobs or stage != "jobs":
            warm_stage(stage)


def compile_all() -> None:
    """Compiles every kernel that any example reaches, and builds the plots' list of fonts."""
    import service.plots.drawing  # noqa: F401

    warm_kernels(for_jobs=True)
    for analysis in CATALOGUE.values():
        for name in analysis.examples[analysis.warming :]:
            run_example(analysis, name)


def load_stage(stage: str) -> None:
    """Loads a stage's kernels into this process, and first has a child compile those that are not cached."""
    compiling.wait_for(stage)
    if not runs_from_cache(partial(warm_stage, stage)):
        compiling.begin(stage)
        compiling.wait_for(stage)
        warm_stage(stage)  # should the child fail, this process compiles after all, and meets the cause itself
