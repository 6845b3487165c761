"""Fatigue: rainflow counting, life models, Miner's sum and crack growth."""

from engine.fatigue.counting import Cycles, count_cycles
from engine.fatigue.cracks import CrackGrowthRequest, CrackGrowthResult, crack_growth
from engine.fatigue.miner import DamageRequest, DamageResult, damage
from engine.fatigue.spectrum import RainflowRequest, RainflowResult, rainflow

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
