"""Compiling or loading kernels before a request needs them, by running the examples."""

import subprocess
import sys
from functools import partial

import numpy as np

from engine.base.jit import runs_from_cache
from engine.base.kernel_cache import can_save_kernels
from engine.components.measured_load import Component
from engine.monitoring.damage_state import DamageState
from engine.monitoring.joint_advance import JointAdvance
from engine.monitoring.packed_state import pack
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
    _warm_joint_advance()


def _warm_joint_advance() -> None:
    part, times_us = Component.model_validate(examples.load("component-igbt")), np.arange(9) * 10**6
    packed = pack(part.advance(DamageState(), times_us[:-1], [np.arange(8.0)]), doubted=False)
    if packed and (joint := JointAdvance.of(part)):
        joint.advance([packed[0]], np.zeros(1), np.ones(1, np.int64), times_us[-1:], np.ones(1))


def warm_kernels(*, for_jobs: bool) -> None:
    """Loads or compiles the inline analyses' kernels, and with `for_jobs` those that only workers run."""
    for analysis in CATALOGUE.values():
        for name in analysis.examples[: analysis.warming]:
            if for_jobs or analysis.sharded is None:
                run_example(analysis, name)
    _warm_monitoring()


def compile_all() -> None:
    """Compiles every kernel that any example reaches, and builds the plots' list of fonts."""
    import service.plots.drawing  # noqa: F401

    for analysis in CATALOGUE.values():
        for name in analysis.examples:
            run_example(analysis, name)
    _warm_monitoring()


def warm_for_requests() -> None:
    """Loads the kernels that requests need. A child process compiles, as the compiler never gives its memory back."""
    if not runs_from_cache(partial(warm_kernels, for_jobs=False)):
        if can_save_kernels():  # should the child fail, this process compiles after all, and meets the cause itself
            subprocess.run([sys.executable, "-P", "-m", __name__], stderr=subprocess.DEVNULL, check=False)
        warm_kernels(for_jobs=False)


if __name__ == "__main__":
    warm_kernels(for_jobs=False)
