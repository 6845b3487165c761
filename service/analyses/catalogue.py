"""One row per analysis. Routes, jobs, `windrel run` and the OpenAPI file all come from here."""

from dataclasses import replace

from engine import converter, decisions, fatigue, life, maintenance, structural, systems
from engine.decisions.inspection_planning import INSPECTION_PLAN
from engine.downtime import forecast
from engine.maintenance.simulation import OM_SIMULATION, check_weather
from engine.maintenance.sweeps import OM_SWEEP
from engine.probability.limit_state import compile_limit_state
from engine.structural.sampling.simulation import SIMULATION
from engine.systems import block_diagrams, fault_trees
from engine.systems.bdd import MAX_NODES
from service.analyses import runtime_estimates
from service.analyses.definition import Analysis, ByDiagram
from service.formats import open_psa
from service.plots import (
    converter_plots,
    decision_plots,
    fatigue_plots,
    life_plots,
    maintenance_plots,
    structural_plots,
    system_plots,
)
from service.plots.chart import Plot

_ROWS = (
    Analysis(
        "structural/form",
        structural.form,
        ("form-extreme-load", "form-correlated", "form-conditional"),
        runtime_estimates.search,
        compile_limit_state,
        warming=3,
        plots=(structural_plots.importance,),
    ),
    Analysis(
        "structural/sorm",
        structural.sorm,
        ("sorm-curved",),
        runtime_estimates.search,
        compile_limit_state,
        plots=(structural_plots.importance,),
    ),
    Analysis(
        "structural/simulation",
        structural.simulate,
        ("simulation-two-modes",),
        check=compile_limit_state,
        sharded=SIMULATION,
        plots=(structural_plots.convergence,),
    ),
    Analysis(
        "structural/system",
        structural.system,
        ("system-frame",),
        runtime_estimates.system,
        tables=("elements",),
        plots=(structural_plots.elements,),
    ),
    Analysis(
        "structural/members",
        structural.members,
        ("members-support-structure",),
        runtime_estimates.members,
        tables=("members",),
        plots=(structural_plots.members,),
    ),
    Analysis(
        "structural/time-variant",
        structural.time_variant,
        ("time-variant-fatigue", "time-variant-first-passage"),
        runtime_estimates.time_variant,
        tables=("timeline",),
        warming=0,
        plots=(structural_plots.beta_over_time,),
    ),
    Analysis(
        "structural/design",
        structural.design,
        ("design-target", "design-least-cost"),
        runtime_estimates.design,
        tables=("sensitivities", "partial_factors", "sweep"),
        warming=0,
        plots=(structural_plots.importance, structural_plots.sweep),
    ),
    Analysis(
        "structural/update",
        structural.update,
        ("update-inspections",),
        runtime_estimates.update,
        warming=0,
        plots=(structural_plots.update,),
    ),
    Analysis(
        "structural/grid-loss",
        structural.grid_loss,
        ("grid-loss-blade",),
        runtime_estimates.grid_loss,
        tables=("bins", "by_year"),
        warming=0,
        plots=(structural_plots.contributions,),
    ),
    Analysis(
        "fatigue/crack-growth",
        fatigue.crack_growth,
        ("crack-growth-weld",),
        runtime_estimates.crack_growth,
        tables=("sizes",),
        warming=0,
        plots=(structural_plots.beta_over_time, fatigue_plots.crack_size),
    ),
    Analysis(
        "fatigue/rainflow",
        fatigue.rainflow,
        ("rainflow-astm",),
        runtime_estimates.rainflow,
        tables=("cycles", "histogram"),
        plots=(fatigue_plots.cycles,),
    ),
    Analysis(
        "fatigue/damage",
        fatigue.damage,
        ("damage-igbt", "damage-laws", "damage-solder"),
        runtime_estimates.damage,
        plots=(fatigue_plots.damage_by_law,),
    ),
    Analysis(
        "om/simulation",
        maintenance.simulate,
        ("om-multi-rotor", "om-two-10mw", "om-reference-farm"),
        check=check_weather,
        sharded=OM_SIMULATION,
        tables=("by_year", "events"),
        plots=(maintenance_plots.downtime, maintenance_plots.availability_by_year),
    ),
    Analysis(
        "om/sweep",
        maintenance.sweep,
        ("om-sweep-threshold", "om-sweep-rotors", "om-sweep-failure-rate"),
        check=check_weather,
        sharded=OM_SWEEP,
        tables=("settings",),
        plots=(maintenance_plots.availability_and_cost,),
    ),
    Analysis(
        "converter/constant-rate",
        converter.constant_rate,
        ("constant-rate-phases",),
        runtime_estimates.mission,
        plots=(converter_plots.failure_rates,),
    ),
    Analysis(
        "converter/reliability",
        converter.reliability,
        ("converter-wind", "converter-pv-sunny", "converter-pv-cloudy"),
        runtime_estimates.converter_life,
        tables=("curves",),
        plots=(converter_plots.bathtub, system_plots.reliability, converter_plots.failure_rates),
    ),
    Analysis(
        "life/fit",
        life.fit,
        ("life-fit", "life-fit-best", "life-fit-mixture", "life-fit-modes"),
        runtime_estimates.fit,
        tables=("b_lives", "curves", "plot"),
        plots=(life_plots.probability_paper, life_plots.fitted_reliability),
    ),
    Analysis(
        "life/kaplan-meier",
        life.kaplan_meier,
        ("life-kaplan-meier", "life-turnbull"),
        runtime_estimates.kaplan_meier,
        tables=("steps",),
        plots=(life_plots.kaplan_meier,),
    ),
    Analysis(
        "life/recurrent-events",
        life.recurrent_events,
        ("life-recurrent-events",),
        runtime_estimates.recurrent_events,
        tables=("mean_cumulative", "units"),
        plots=(life_plots.mean_cumulative,),
    ),
    Analysis(
        "life/accelerated",
        life.accelerated,
        ("life-accelerated",),
        runtime_estimates.accelerated,
        tables=("b_lives", "curves", "levels"),
        plots=(life_plots.probability_paper, life_plots.fitted_reliability),
    ),
    Analysis(
        "life/regression",
        life.regression,
        ("regression-sn-curve",),
        tables=("coefficients", "predictions"),
        plots=(life_plots.residuals,),
    ),
    Analysis(
        "life/bayes",
        life.bayes,
        ("bayes-failure-rate", "bayes-strength", "bayes-pass-fail"),
        tables=("predictive",),
        plots=(life_plots.predictive,),
    ),
    Analysis(
        "systems/block-diagram",
        systems.block_diagram,
        ("block-diagram-converter", "block-diagram-cables", "block-diagram-cooling"),
        runtime_estimates.block_diagram,
        tables=("importance",),
        diagram=ByDiagram(block_diagrams.solve_within, 2**17, block_diagrams.MAX_NODES),
        plots=(system_plots.reliability, system_plots.importance),
    ),
    Analysis(
        "systems/fault-tree",
        systems.fault_tree,
        ("fault-tree-overspeed", "fault-tree-cooling"),
        runtime_estimates.fault_tree,
        tables=("importance",),
        diagram=ByDiagram(fault_trees.solve_within, 2**22, MAX_NODES),
        from_xml=open_psa.to_request,
        plots=(system_plots.importance,),
    ),
    Analysis(
        "systems/markov",
        systems.markov,
        ("markov-two-pumps",),
        runtime_estimates.markov,
        tables=("probabilities",),
        plots=(system_plots.reliability,),
    ),
    Analysis("systems/availability", systems.availability, ("availability",), plots=(system_plots.availability,)),
    Analysis(
        "systems/order-statistics", systems.order_statistics, ("order-statistics",), plots=(system_plots.reliability,)
    ),
    Analysis(
        "systems/load-sharing",
        systems.load_sharing,
        ("load-sharing-igbt", "load-sharing-limit-state"),
        runtime_estimates.sharing,
        plots=(system_plots.reliability,),
    ),
    Analysis(
        "om/replacement",
        decisions.replacement,
        ("replacement-gearbox",),
        warming=0,
        plots=(decision_plots.policies, decision_plots.cost_by_age),
    ),
    Analysis(
        "om/inspection-plan",
        decisions.inspection_plan,
        ("inspection-plan-weld",),
        sharded=INSPECTION_PLAN,
        warming=0,
        plots=(decision_plots.inspection_plan,),
    ),
    Analysis(
        "om/life-cycle",
        decisions.life_cycle,
        ("life-cycle-multi-rotor",),
        runtime_estimates.life_cycle,
        tables=("alternatives",),
        warming=0,
        plots=(decision_plots.cost_of_energy,),
    ),
    Analysis(
        "risk/fmeca",
        decisions.fmeca,
        ("fmeca-drive-train",),
        runtime_estimates.fmeca,
        tables=("modes",),
        warming=0,
        plots=(decision_plots.risk_matrix, decision_plots.pareto),
    ),
    Analysis("risk/hazop", decisions.hazop, ("hazop-cooling",), tables=("worksheet",), warming=0),
    Analysis(
        "risk/qualification",
        decisions.qualification,
        ("qualification-multi-rotor",),
        tables=("failure_modes",),
        warming=0,
        plots=(decision_plots.novelty,),
    ),
)
CATALOGUE = {row.path: row for row in _ROWS}


FORECAST = replace(
    CATALOGUE["om/simulation"], path="farms/forecast", function=forecast.forecast, sharded=forecast.FORECAST
)
JOB_KINDS = CATALOGUE | {FORECAST.path: FORECAST}
"""The analyses that a job can be. A farm's forecast has a route of its own, which fits its request."""


def result_forms(kind: str) -> tuple[tuple[str, ...], tuple[Plot, ...]]:
    """Gives the tables and the plots of a job's result. A job that is no analysis has none."""
    return (JOB_KINDS[kind].tables, JOB_KINDS[kind].plots) if kind in JOB_KINDS else ((), ())
