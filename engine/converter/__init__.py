"""Power converters: losses, temperatures, constant failure rates and wear-out."""

from engine.converter.constant_failure_rate import ConstantRateRequest, ConstantRateResult, constant_rate
from engine.converter.lifetime import ConverterRequest, reliability
from engine.converter.lifetime_results import ConverterResult

__all__ = [
    "ConstantRateRequest",
    "ConstantRateResult",
    "ConverterRequest",
    "ConverterResult",
    "constant_rate",
    "reliability",
]
