"""One row per analysis. Routes, jobs, `windrel run` and the OpenAPI file all come from here."""

import math

from engine import converter, decisions, fatigue, life, maintenance, structural, systems
from engine.decisions.inspection_planning import INSPECTION_PLAN
from engine.maintenance.simulation import OM_SIMULATION, check_weather
from engine.maintenance.sweeps import OM_SWEEP
from engine.probability.limit_state import compile_limit_state
from engine.structural.sampling.simulation import SIMULATION
from engine.systems import block_diagrams, fault_trees
from engine.systems.bdd import MAX_NODES
from service import effort, open_psa
from service.analysis import Analysis, ByDiagram
from service.plots import limit_states, lives, operations
from service.plots.chart import Plot

_ROWS = (
    Analysis(
        "structural/form",
        structural.form,
        ("form-extreme-load", "form-correlated", "form-conditional"),
        effort.search,
        compile_limit_state,
        warming=3,
        plots=(limit_states.importance,),
    ),
    Analysis(
        "structural/sorm",
        structural.sorm,
        ("sorm-curved",),
        effort.search,
        compile_limit_state,
        plots=(limit_states.importance,),
    ),
    Analysis(
        "structural/simulation",
        structural.simulate,
        ("simulation-two-modes",),
        check=compile_limit_state,
        sharded=SIMULATION,
        plots=(limit_states.convergence,),
    ),
    Analysis(
        "structural/system",
        structural.system,
        ("system-frame",),
        effort.system,
        tables=("elements",),
        plots=(limit_states.elements,),
    ),
    Analysis(
        "structural/members",
        structural.members,
        ("members-support-structure",),
        effort.members,
        tables=("members",),
        plots=(limit_states.members,),
    ),
    Analysis(
        "structural/time-variant",
        structural.time_variant,
        ("time-variant-fatigue", "time-variant-first-passage"),
        effort.time_variant,
        tables=("timeline",),
        warming=0,
        plots=(limit_states.beta_over_time,),
    ),
    Analysis(
        "structural/design",
        structural.design,
        ("design-target", "design-least-cost"),
        effort.design,
        tables=("sensitivities", "partial_factors", "sweep"),
        warming=0,
        plots=(limit_states.importance, limit_states.sweep),
    ),
    Analysis(
        "structural/update",
        structural.update,
        ("update-inspections",),
        effort.update,
        warming=0,
        plots=(limit_states.update,),
    ),
    Analysis(
        "structural/grid-loss",
        structural.grid_loss,
        ("grid-loss-blade",),
        effort.grid_loss,
        tables=("bins", "by_year"),
        warming=0,
        plots=(limit_states.contributions,),
    ),
    Analysis(
        "fatigue/crack-growth",
        fatigue.crack_growth,
        ("crack-growth-weld",),
        effort.crack_growth,
        tables=("sizes",),
        warming=0,
        plots=(limit_states.beta_over_time, limit_states.crack_size),
    ),
    Analysis(
        "fatigue/rainflow",
        fatigue.rainflow,
        ("rainflow-astm",),
        lambda request: 4e-7 * request.values.size,
        tables=("cycles", "histogram"),
        plots=(limit_states.cycles,),
    ),
    Analysis(
        "fatigue/damage",
        fatigue.damage,
        ("damage-igbt", "damage-laws", "damage-solder"),
        lambda request: 1.5e-7 * request.values.size * (1 + len(request.compare)),
        plots=(limit_states.damage_by_law,),
    ),
    Analysis(
        "om/simulation",
        maintenance.simulate,
        ("om-multi-rotor", "om-two-10mw", "om-reference-farm"),
        check=check_weather,
        sharded=OM_SIMULATION,
        tables=("by_year", "events"),
        plots=(operations.downtime, operations.availability_by_year),
    ),
    Analysis(
        "om/sweep",
        maintenance.sweep,
        ("om-sweep-threshold", "om-sweep-rotors", "om-sweep-failure-rate"),
        check=check_weather,
        sharded=OM_SWEEP,
        tables=("settings",),
        plots=(operations.availability_and_cost,),
    ),
    Analysis(
        "converter/constant-rate",
        converter.constant_rate,
        ("constant-rate-phases",),
        effort.mission,
        plots=(lives.failure_rates,),
    ),
    Analysis(
        "converter/reliability",
        converter.reliability,
        ("converter-wind", "converter-pv-sunny", "converter-pv-cloudy"),
        lambda request: math.inf if request.method == "monte_carlo" else effort.mission(request),
        tables=("curves",),
        plots=(lives.bathtub, lives.reliability, lives.failure_rates),
    ),
    Analysis(
        "life/fit",
        life.fit,
        ("life-fit", "life-fit-best"),
        effort.fit,
        tables=("b_lives", "curves", "plot"),
        plots=(lives.probability_paper, lives.fitted_reliability),
    ),
    Analysis(
        "life/kaplan-meier", life.kaplan_meier, ("life-kaplan-meier",), tables=("steps",), plots=(lives.kaplan_meier,)
    ),
    Analysis(
        "life/accelerated",
        life.accelerated,
        ("life-accelerated",),
        effort.fit,
        tables=("b_lives", "curves", "levels"),
        plots=(lives.probability_paper, lives.fitted_reliability),
    ),
    Analysis(
        "life/regression",
        life.regression,
        ("regression-sn-curve",),
        tables=("coefficients", "predictions"),
        plots=(lives.residuals,),
    ),
    Analysis(
        "life/bayes",
        life.bayes,
        ("bayes-failure-rate", "bayes-strength"),
        tables=("predictive",),
        plots=(lives.predictive,),
    ),
    Analysis(
        "systems/block-diagram",
        systems.block_diagram,
        ("block-diagram-converter", "block-diagram-cables"),
        lambda request: 2e-3 * len(request.components),
        tables=("importance",),
        diagram=ByDiagram(block_diagrams.solve_within, 2**17, block_diagrams.MAX_NODES),
        plots=(lives.reliability, lives.importance),
    ),
    Analysis(
        "systems/fault-tree",
        systems.fault_tree,
        ("fault-tree-overspeed",),
        tables=("importance",),
        diagram=ByDiagram(fault_trees.solve_within, 2**22, MAX_NODES),
        from_xml=open_psa.to_request,
        plots=(lives.importance,),
    ),
    Analysis(
        "systems/markov",
        systems.markov,
        ("markov-two-pumps",),
        lambda request: (2e-4 + 5e-9 * len(request.states) ** 3) * (20 + request.times.size),
        tables=("probabilities",),
        plots=(lives.reliability,),
    ),
    Analysis("systems/availability", systems.availability, ("availability",), plots=(lives.availability,)),
    Analysis("systems/order-statistics", systems.order_statistics, ("order-statistics",), plots=(lives.reliability,)),
    Analysis(
        "systems/load-sharing",
        systems.load_sharing,
        ("load-sharing-igbt", "load-sharing-limit-state"),
        effort.sharing,
        plots=(lives.reliability,),
    ),
    Analysis(
        "om/replacement",
        decisions.replacement,
        ("replacement-gearbox",),
        warming=0,
        plots=(operations.policies, operations.cost_by_age),
    ),
    Analysis(
        "om/inspection-plan",
        decisions.inspection_plan,
        ("inspection-plan-weld",),
        sharded=INSPECTION_PLAN,
        warming=0,
        plots=(operations.inspection_plan,),
    ),
    Analysis(
        "om/life-cycle",
        decisions.life_cycle,
        ("life-cycle-multi-rotor",),
        effort.life_cycle,
        tables=("alternatives",),
        warming=0,
        plots=(operations.cost_of_energy,),
    ),
    Analysis(
        "risk/fmeca",
        decisions.fmeca,
        ("fmeca-drive-train",),
        lambda request: 4e-5 * len(request.worksheet),
        tables=("modes",),
        warming=0,
        plots=(operations.risk_matrix, operations.pareto),
    ),
    Analysis("risk/hazop", decisions.hazop, ("hazop-cooling",), tables=("worksheet",), warming=0),
    Analysis(
        "risk/qualification",
        decisions.qualification,
        ("qualification-multi-rotor",),
        tables=("failure_modes",),
        warming=0,
        plots=(operations.novelty,),
    ),
)
CATALOGUE = {row.path: row for row in _ROWS}


def result_forms(kind: str) -> tuple[tuple[str, ...], tuple[Plot, ...]]:
    """The tables and the plots of a job's result. A job that is no analysis has none."""
    return (CATALOGUE[kind].tables, CATALOGUE[kind].plots) if kind in CATALOGUE else ((), ())
