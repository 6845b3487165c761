"""Life data: fitted distributions, Kaplan-Meier, accelerated tests, regression and Bayesian updating."""

from engine.life.acceleration import AcceleratedRequest, AcceleratedResult, accelerated
from engine.life.conjugate import BayesRequest, BayesResult, bayes
from engine.life.fitting import FitRequest, FitResult, fit
from engine.life.linear import RegressionRequest, RegressionResult, regression
from engine.life.nonparametric import KaplanMeierRequest, KaplanMeierResult, kaplan_meier

__all__ = [
    "AcceleratedRequest",
    "AcceleratedResult",
    "BayesRequest",
    "BayesResult",
    "FitRequest",
    "FitResult",
    "KaplanMeierRequest",
    "KaplanMeierResult",
    "RegressionRequest",
    "RegressionResult",
    "accelerated",
    "bayes",
    "fit",
    "kaplan_meier",
    "regression",
]
