"""FORM's result for a design, with the sampled probability in its place where a tangent plane does not suffice."""

import math
from dataclasses import dataclass

from scipy import special

from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import compile_limit_state
from engine.structural.design_point.joint_design_point import Element
from engine.structural.form_analysis import FormRequest, FormResult, form
from engine.structural.sampling import sampling_check
from engine.structural.sampling.adaptive_mixture import AdaptiveMixture
from engine.structural.sampling.form_check import Check
from engine.structural.sampling.sampling_check import Method
from engine.structural.sampling.true_model import Effort
from engine.structural.targets import judge

_TOLERANCE = 1.4
"""Under the 1.5 that counts as wrong, by more than the noise of sampling."""
_OF_THE_PLANE = ("form_inaccurate", "multiple_design_points", "corner_design_point")


@dataclass(frozen=True)
class CheckedForm:
    """FORM's own result, and what sampling the true model found."""

    request: FormRequest
    first_order: FormResult
    check: Check | None = None
    mixture: AdaptiveMixture | None = None
    replaces_form: bool = False

    def settled(self) -> tuple[float, Method]:
        """Return the best probability, and how it was got."""
        if self.replaces_form and self.check and self.check.pf:
            return self.check.pf, "sampling"
        return sampling_check.settle(self.first_order.pf, self.check)

    @property
    def offset(self) -> float:
        """How far FORM's beta lies above the true one."""
        return self.first_order.beta + float(special.ndtri(self.settled()[0]))

    def result(self) -> FormResult:
        """Return FORM's result, corrected and without its doubts if sampling replaces it."""
        if not self.replaces_form:
            return self.first_order
        beta = self.first_order.beta - self.offset
        corrected = {
            "pf": self.settled()[0],
            "beta": beta,
            "check": self.check,
            "target": judge(self.request.target, beta, self.check, False),
            "warnings": [notice for notice in self.first_order.warnings if notice.code not in _OF_THE_PLANE],
        }
        return self.first_order.model_copy(update=corrected)


def check_form(request: FormRequest, prefer_sampling: bool) -> CheckedForm:
    """Run FORM, and sample the true model if that is asked for.

    Sampling replaces FORM where it is precise, and FORM is in doubt or `prefer_sampling` is set.
    """
    result = form(request)
    if not (request.verify and 0 < result.pf < 1):
        return CheckedForm(request, result)
    state = compile_limit_state(request)
    hints, used = sampling_check.hints_of(Element.of(state, "limit_state")), state.needed[: state.tape.inputs]
    effort = Effort(request.seed, cov=0.01)
    found = sampling_check.estimate_failure(BlockFunction(state.tape, state.row), hints, used, effort)
    check = found.check()
    if not check.pf or check.pf >= 1 or sampling_check.is_uncertain(result.pf, check, 0.0):
        return CheckedForm(request, result, check)
    off = abs(math.log(result.pf / check.pf)) > math.log(_TOLERANCE)
    doubted = any(notice.code in _OF_THE_PLANE for notice in result.warnings)
    return CheckedForm(request, result, check, found.mixture, off or doubted or prefer_sampling)
