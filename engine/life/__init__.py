"""Life data: fitted distributions, Kaplan-Meier, accelerated tests, regression and Bayesian updating."""

from engine.life.accelerated_testing import AcceleratedRequest, AcceleratedResult, accelerated
from engine.life.bayesian_updating import BayesRequest, BayesResult, bayes
from engine.life.fitting import FitRequest, FitResult, fit
from engine.life.linear_regression import RegressionRequest, RegressionResult, regression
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
