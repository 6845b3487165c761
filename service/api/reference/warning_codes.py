"""The warning codes that each operation can give.

A new code goes into its operations' rows here, and into `warning_meanings`. A test compares both with the source.
"""

from engine.monitoring.remaining_life import ABOUT_THE_DATA
from service.api.reference.warning_meanings import MEANINGS
from service.datasets.references import NOT_PASSED_ON

_OM = "few_replications no_energy repair_backlog service_backlog short_weather unused_input weather_gaps weather_reused"
_FILE = (
    "columns_skipped date_order_assumed decimal_assumed encoding_assumed no_header repeated_hour rows_skipped "
    "several_time_columns short_rows time_column_assumed time_not_read timezone_assumed turbine_assumed typical_year"
)
_DATASET = _FILE + " columns_renamed likely_placeholder repeated_times several_turbines"
_COMPONENT = (
    "ambient_assumed ambient_missing extrapolated failed flat_signal frozen_signal implausible_values "
    "inspection_ignored inspections_conflict life_exceeded likely_placeholder loading_changed low_coverage "
    "near_endurance_limit no_data not_ten_minute_data one_row_dominates overheated production_assumed "
    "rated_speed_assumed sampling_too_slow short_record signal_missing spikes surprising_events turbulence_assumed "
    "overstressed parts_inconsistent unconfirmed_constant unit_suspect unused_input"
)
_FIT = "open_stop repairs_only short_record wind_assumed"
_SIGNALS = "component_kept date_ignored no_data signal_ambiguous signal_missing unit_suspect"
_TURBINE = _SIGNALS + " recomputing"
_PUSH = " ".join((_FILE, _SIGNALS, "channel_missing conflict future_times times_corrected", *ABOUT_THE_DATA))
_ROLL_UP = f"{_COMPONENT} {_TURBINE} age_assumed costs_missing runs_hot site_assumed"

_ANALYSES = {
    "structural_form": (
        "corner_design_point form_inaccurate multiple_design_points undefined_limit_state unused_variable"
    ),
    "structural_sorm": (
        "corner_design_point multiple_design_points sorm_inaccurate undefined_limit_state unstable_curvature "
        "unused_variable"
    ),
    "structural_simulation": (
        "method_changed methods_disagree no_design_point no_failure_seen target_not_reached undefined_limit_state "
        "uneven_weights unused_variable"
    ),
    "structural_system": (
        "form_inaccurate integral_uncertain no_design_point undefined_limit_state unused_limit_state unused_variable"
    ),
    "structural_members": "form_inaccurate integral_uncertain repeated_member",
    "structural_time_variant": (
        "coarse_step constant_in_time elements_recover form_inaccurate load_drawn_once no_design_point not_monotonic "
        "surprising_events undefined_limit_state unused_variable weibull_differs year_assumed"
    ),
    "structural_design": (
        "at_bound corner_design_point form_inaccurate multiple_design_points optimum_unconfirmed "
        "several_solutions undefined_limit_state unused_variable"
    ),
    "structural_update": "form_inaccurate no_design_point surprising_events undefined_limit_state unused_variable",
    "structural_grid_loss": (
        "form_inaccurate lasting_assumed no_design_point positions_coarse undefined_limit_state unused_variable"
    ),
    "fatigue_crack_growth": (
        "already_critical crack_arrested few_samples no_failure_seen surprising_events undefined_limit_state "
        "unit_suspect unused_variable weibull_differs"
    ),
    "fatigue_rainflow": "likely_placeholder missing_values outside_histogram",
    "fatigue_damage": (
        "default_life_model extrapolated laws_disagree likely_placeholder missing_values unconfirmed_constant"
    ),
    "om_simulation": _OM + " log_cut_short",
    "om_sweep": _OM + " cheapest_at_edge close_call no_costs no_price",
    "converter_constant_rate": (
        "coarse_record extrapolated generated_profile implausible_values likely_placeholder missing_values "
        "overheated overstressed package_assumed parts_inconsistent short_record unit_suspect unused_input"
    ),
    "converter_reliability": (
        "coarse_record extrapolated generated_profile implausible_values laws_disagree likely_placeholder "
        "missing_values overheated overstressed package_assumed short_record ssam_inaccurate unconfirmed_constant "
        "few_samples negative_life parts_inconsistent unit_suspect unused_input"
    ),
    "life_fit": (
        "close_call few_failures unused_input irregular_fit negative_life no_bounds outlier overfitted poor_fit "
        "shape_conflict status_assumed unit_suspect"
    ),
    "life_kaplan_meier": (
        "conditional_on_entry empty_risk_set few_at_risk unused_input no_bounds no_failures not_converged "
        "status_assumed unit_suspect"
    ),
    "life_recurrent_events": (
        "conditional_on_entry empty_risk_set ends_at_event few_failures no_failures no_power_law overdispersed "
        "poor_fit unit_suspect"
    ),
    "life_accelerated": (
        "extrapolated few_failures unused_input law_misfit negative_life outlier poor_fit shape_conflict "
        "shapes_differ status_assumed stress_lengthens_life unit_suspect"
    ),
    "life_regression": "extrapolated unused_input missing_values outlier poor_fit unequal_scatter",
    "life_bayes": "unused_input outlier prior_conflict prior_matters shape_conflict status_assumed unit_suspect",
    "systems_block_diagram": (
        "availability_inaccurate negative_life reliability_without_repair repeated_name unit_suspect unused_component"
    ),
    "systems_fault_tree": (
        "deviate_out_of_range format_ambiguous mission_time_assumed not_coherent repeated_name unit_suspect "
        "unused_event unused_input"
    ),
    "systems_markov": "unit_suspect unreachable_state",
    "systems_availability": "negative_life unit_suspect",
    "systems_order_statistics": "negative_life unit_suspect",
    "systems_load_sharing": (
        "form_inaccurate negative_life not_monotonic short_horizon undefined_limit_state unit_suspect unused_input"
    ),
    "om_replacement": "at_bound extrapolated negative_life no_wear_out unit_suspect",
    "om_inspection_plan": (
        "already_critical at_bound close_call damage_falls few_failures few_schedules unused_input limit_uncertain "
        "no_plan_meets_limit unit_suspect unused_variable"
    ),
    "om_life_cycle": _OM
    + " close_call failure_cost_assumed unused_input log_cut_short negative_cost unit_suspect unused_variable",
    "risk_fmeca": "high_risk_ranked_low unused_input scale_assumed unrated",
    "risk_hazop": "unused_input",
    "risk_qualification": "analysis_only evidence_conflicts unused_input",
}
_RESOURCES = {
    "push_history": _PUSH + " other_turbine",
    "push_fleet_history": _PUSH + " unknown_turbine",
    "push_farm_history": _PUSH,
    "rank_fleet": "costs_missing no_data recomputing",
    "calibrate_type": (
        "failure_without_replacement few_failures mixed_models no_data outlier poor_fit scatter_overstated unit_suspect"
    ),
    "get_turbine": _TURBINE,
    "put_turbine": _TURBINE,
    "get_reliability": _COMPONENT + " recomputing",
    "get_trend": _COMPONENT,
    "compare_replacement_policies": _COMPONENT + " at_bound no_wear_out",
    "put_farm": "turbines_unchanged",
    "get_farm": "",
    "get_farm_reliability": _ROLL_UP,
    "get_turbine_reliability": _ROLL_UP,
    "push_status_log": _FILE + " status_not_understood turbines_joined",
    "get_availability": (
        "energy_estimated low_coverage no_data open_stop produces_in_stops repairs_only uncategorised_stops "
        "unit_suspect unlogged_standstill"
    ),
    "get_failure_rates": "logbook_not_counted low_coverage no_data unattributed_failures",
    "get_om_request": _FIT,
    "forecast_farm": f"{_FIT} {_OM}",
    "create_dataset": _DATASET,
    "get_dataset": _DATASET,
}
CODES = {operation: sorted(set(codes.split())) for operation, codes in (_ANALYSES | _RESOURCES).items()}
"""By operation id, the codes in the `warnings` at the top of its answer."""

_WITH_STATES = (
    "push_history",
    "push_fleet_history",
    "push_farm_history",
    "rank_fleet",
    "add_event",
    "correct_event",
    "list_events",
)
_OF_STATES = "Each component's state in the answer has `warnings` of its own, with the codes of `get_reliability`."
_OF_DATASETS = (
    "A request that uses a dataset's columns also gets that dataset's warnings (see `create_dataset`), except "
    f"{', '.join(f'`{code}`' for code in NOT_PASSED_ON)}."
)


def described(operation_id: str) -> str:
    """Lists an operation's warnings with their meanings, in Markdown. The text is empty if its answer has none."""
    paragraphs = []
    if codes := CODES.get(operation_id):
        paragraphs.append("**Warnings.** The answer's `warnings` can have these codes:")
        paragraphs.append("\n".join(f"- `{code}`: {MEANINGS[code]}" for code in codes))
    elif operation_id in CODES:
        paragraphs.append("**Warnings.** This operation has none of its own.")
    if operation_id in _ANALYSES:
        paragraphs.append(_OF_DATASETS)
    if operation_id in _WITH_STATES:
        paragraphs.append(_OF_STATES)
    return "\n\n".join(paragraphs)
