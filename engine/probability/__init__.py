"""Random variables, their dependence, and the expression language."""

from engine.probability.variable import Variable

__all__ = ["Variable"]
