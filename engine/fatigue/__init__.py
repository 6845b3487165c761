"""Fatigue: rainflow counting, life models, Miner's sum and crack growth."""

from engine.fatigue.crack_reliability import CrackGrowthRequest, CrackGrowthResult, crack_growth
from engine.fatigue.miner_sum import DamageRequest, DamageResult, damage
from engine.fatigue.rainflow_analysis import RainflowRequest, RainflowResult, rainflow
from engine.fatigue.rainflow_counting import Cycles, count_cycles

__all__ = [
    "CrackGrowthRequest",
    "CrackGrowthResult",
    "Cycles",
    "DamageRequest",
    "DamageResult",
    "RainflowRequest",
    "RainflowResult",
    "count_cycles",
    "crack_growth",
    "damage",
    "rainflow",
]
