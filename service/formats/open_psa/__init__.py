"""Fault trees in the Open-PSA Model Exchange Format, as requests. What is not understood is refused, never skipped."""

from service.formats.open_psa.documents import is_model, zipped
from service.formats.open_psa.options import ModelOptions
from service.formats.open_psa.translation import to_request

__all__ = ["ModelOptions", "is_model", "to_request", "zipped"]
