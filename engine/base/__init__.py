"""What every analysis shares: its models' base classes, its errors and the shape of a long run."""

from engine.base.errors import AnalysisError
from engine.base.model import Notice

__all__ = ["AnalysisError", "Notice"]
