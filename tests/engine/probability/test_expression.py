import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.base import AnalysisError
from engine.probability.blocks import BlockFunction
from engine.probability.expression import parse
from engine.probability.tape import Node, Recorder


def compiled(text):
    recorder = Recorder(2)
    row = recorder.row_of(parse(text, {"x": Node(recorder, 0), "y": Node(recorder, 1)}))
    return recorder.finish(), row


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-3^2", -9),
        ("-3**2", -9),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("2^-1*4", 2),
        ("2*-3^2", -18),
        ("8/4/2", 1),
        ("1-2-3", -4),
        ("1e3 + .5 + 2.E-1", 1000.7),
        ("min(3, 1, 2) + max(4)", 5),
        ("where(1 <= 1, 2, 3) + where(1 < 1, 20, 30)", 32),
        ("where(1 < 2 < 3, 1, 0) + where(1 < 3 < 2, 10, 0)", 1),
        ("where(1 > 2 or 2 >= 2 and 1 != 2, 1, 0) + where((1 == 2) | (0 > 1), 10, 0)", 1),
        ("cos(pi) − log10(1000)\n+ log2(8)", -1),
        ("gamma(5)", 24),
    ],
)
def test_reads_as_an_engineer_does(text, expected):
    assert parse(text, {}) == pytest.approx(expected)


def test_any_name_may_be_a_variable():
    names = {"lambda": 1.0, "E": 2.0, "δ": 4.0, "pi": 8.0, "min": 16.0, "or": 32.0, "µ": 64.0, "μ": 128.0}
    assert parse("lambda + E + δ + pi + min(min, 99) + or + µ + μ", names) == 255


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x +", "At the end"),
        ("2x", "Write products with '*'"),
        ("x(y)", "Write products with '*'"),
        ("(x", "')'"),
        ("x + z", "At character 5"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("x <= y", "write R - S"),
        ("where(x, 1, 2)", "comparison"),
        ("exp(x, y)", "takes 1"),
        ("min()", "expected a number"),
        ("__import__('os')", "not a function"),
        ("x.real", "expected an operator"),
        ("(" * 5000 + "x", "deeper"),
        ("-" * 5000 + "x", "deeper"),
        ("x^" * 5000 + "x", "deeper"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_say_what_is_wrong(text, said):
    with pytest.raises(AnalysisError) as refusal:
        compiled(text)
    assert said in str(refusal.value)


SMOOTH = {
    **{
        f"{name}(x*y)": lambda x, y, name=name: getattr(mpmath, name)(x * y)
        for name in [
            "exp",
            "log",
            "sqrt",
            "sin",
            "cos",
            "tan",
            "asin",
            "acos",
            "atan",
            "sinh",
            "cosh",
            "tanh",
            "erf",
            "log10",
            "log1p",
            "expm1",
            "gamma",
        ]
    },
    "x^y": lambda x, y: x**y,
    "x^3 / y^4 - x^2": lambda x, y: x**3 / y**4 - x**2,
    "atan2(x, y) * hypot(x, y)": lambda x, y: mpmath.atan2(x, y) * mpmath.hypot(x, y),
    "abs(x - y) * min(x, y) + max(x, y)": lambda x, y: (y - x) * x + y,
    "where(x < y, x * y, sqrt(-x))": lambda x, y: x * y,
}


@pytest.mark.parametrize("text", SMOOTH)
def test_values_and_gradients_match_mpmath(text):
    tape, row = compiled(text)
    at = np.array([0.6, 1.3])
    value = tape.evaluate(at)
    assert value[row] == pytest.approx(float(SMOOTH[text](*at)), rel=1e-13)
    exact = [float(mpmath.diff(SMOOTH[text], tuple(at), order)) for order in ((1, 0), (0, 1))]
    assert tape.gradient(value, row) == pytest.approx(exact, rel=1e-11)


def test_nan_is_never_swallowed_by_a_switch():
    for text in ("min(1, sqrt(x))", "max(sqrt(x), 1)", "where(sqrt(x) < 1, 1, 2)"):
        tape, row = compiled(text)
        assert math.isnan(tape.evaluate(np.array([-1.0, 0.0]))[row])
        assert np.isnan(BlockFunction(tape, row)(np.array([[-1.0, -2.0], [0.0, 0.0]]))).all()


_trees = st.recursive(
    st.sampled_from(["x", "y", "2.0", "0.5"]),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner)
        | st.builds(str.format, st.sampled_from(["({})", "-{}", "abs({})", "sin({})", "({})**2"]), inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner)
    ),
    max_leaves=12,
)


@given(_trees, st.floats(-2, 2), st.floats(-2, 2))
def test_the_tape_and_its_blocks_agree_with_python(text, x, y):
    expected = eval(text, {"x": x, "y": y, "sin": math.sin})
    tape, row = compiled(text)
    assert tape.evaluate(np.array([x, y]))[row] == pytest.approx(expected, abs=1e-9)
    assert BlockFunction(tape, row)(np.array([[x, x], [y, y]])) == pytest.approx(expected, abs=1e-9)


@given(st.lists(st.sampled_from([*"xy()+-*/^,<=.1e0 ²δ\0", "min", "where", " and "]), max_size=12).map("".join))
def test_any_text_is_compiled_or_refused(text):
    try:
        tape, row = compiled(text)
    except AnalysisError as refusal:
        assert refusal.code == "invalid_expression"  # noqa: PT017
    else:
        assert 0 <= row < tape.constants.size
