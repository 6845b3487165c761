"""Sentences that say when an operation becomes a job, derived from the catalogue and the default settings."""

import inspect

from service.analyses import runtime_estimates
from service.analyses.definition import Analysis
from service.analyses.request_limits import OVERDUE_FACTOR
from service.settings import Settings

_LIMIT = f"`WINDREL_MAX_INLINE_S` ({Settings.model_fields['max_inline_s'].default:g} s by default)"
_ON_REQUEST = "`Prefer: respond-async`"

RECOMPUTING_ANSWER = "It is stored, and this job recomputes its turbines."
RECOMPUTING = f"**Job.** The answer is 202 with a job if recomputing the turbines is estimated to exceed {_LIMIT}."


def of_analysis(analysis: Analysis) -> str:
    """Says in Markdown when a request for this analysis is answered with a job."""
    if analysis.sharded:
        return "**Job.** The answer is always 202 with a job, whose `result` has the form that is shown under 200."
    sentences = [f"**Job.** The answer is 202 with a job if the request has {_ON_REQUEST}."]
    if analysis.seconds is runtime_estimates.negligible:
        sentences.append(f"Its time is not estimated, so it starts inline unless {_LIMIT} is 0.")
    else:
        sentences.append(f"It is also a job if its estimated time reaches {_LIMIT}.")
        sentences.append(inspect.getdoc(analysis.seconds) or "")
    if analysis.diagram:
        nodes = analysis.diagram.inline_nodes
        sentences.append(f"It becomes a job once its binary decision diagram outgrows {nodes:,} nodes.")
    sentences.append(f"Inline work that lasts {OVERDUE_FACTOR} times that setting may start again as a job.")
    return " ".join(sentences)
