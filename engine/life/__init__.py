"""Life data: fitted distributions, Kaplan-Meier, recurrent events, accelerated tests, regression and Bayes."""

from engine.life.accelerated_testing import AcceleratedRequest, AcceleratedResult, accelerated
from engine.life.bayesian_models import BayesRequest, BayesResult
from engine.life.bayesian_updating import bayes
from engine.life.fitting import FitRequest, FitResult, fit
from engine.life.kaplan_meier_estimate import KaplanMeierRequest, KaplanMeierResult, kaplan_meier
from engine.life.linear_regression import RegressionRequest, RegressionResult, regression
from engine.life.recurrent_events import RecurrentEventsRequest, RecurrentEventsResult, recurrent_events

__all__ = [
    "AcceleratedRequest",
    "AcceleratedResult",
    "BayesRequest",
    "BayesResult",
    "FitRequest",
    "FitResult",
    "KaplanMeierRequest",
    "KaplanMeierResult",
    "RecurrentEventsRequest",
    "RecurrentEventsResult",
    "RegressionRequest",
    "RegressionResult",
    "accelerated",
    "bayes",
    "fit",
    "kaplan_meier",
    "recurrent_events",
    "regression",
]
