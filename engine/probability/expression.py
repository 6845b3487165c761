"""The expression language: text in, tape rows out. Nothing is ever passed to `eval`."""

import math
import re
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import NamedTuple, NoReturn

from engine.base.errors import AnalysisError, suggestion
from engine.probability import ops
from engine.probability.tape import Node, Term, call

MAX_LENGTH = 50_000
MAX_DEPTH = 100

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"{NAME}|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\*\*|[<>=!]=|&&|\|\||\S")
_TYPOGRAPHY = str.maketrans({"−": "-", "\u00d7": "*", "·": "*", "≤": "<=", "≥": ">="})

_OR, _AND, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER = range(1, 8)
_BINDING = {
    **dict.fromkeys(("or", "|", "||"), _OR),
    **dict.fromkeys(("and", "&", "&&"), _AND),
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARE),
    **dict.fromkeys(("+", "-"), _SUM),
    **dict.fromkeys(("*", "/"), _PRODUCT),
    **dict.fromkeys(("**", "^"), _POWER),
}


class _Condition(NamedTuple):
    """The truth of a comparison, kept apart from numbers: `R <= S` as a limit state would read as its own opposite."""

    truth: Term


def _power(base: Term, exponent: Term) -> Term:
    if exponent == 2.0:
        return call(ops.SQUARE, base)
    if exponent == 3.0:
        return call(ops.SQUARE, base) * base
    if exponent == 4.0:
        return call(ops.SQUARE, call(ops.SQUARE, base))
    return call(ops.POW, base, exponent)


def _compare(operator: str, left: Term, right: Term) -> Term:
    if operator in ("==", "!="):
        equal = call(ops.AT_MOST_ZERO, call(ops.ABS, left - right))
        return equal if operator == "==" else 1.0 - equal
    excess = left - right if operator[0] == "<" else right - left
    return call(ops.AT_MOST_ZERO if operator[-1] == "=" else ops.BELOW_ZERO, excess)


def _where(truth: Term, then: Term, otherwise: Term) -> Term:
    if isinstance(truth, Node):
        return call(ops.WHERE, truth, then, otherwise)
    return math.nan if math.isnan(truth) else then if truth else otherwise


_UNARY = {
    "abs": ops.ABS,
    "acos": ops.ACOS,
    "asin": ops.ASIN,
    "atan": ops.ATAN,
    "cos": ops.COS,
    "cosh": ops.COSH,
    "erf": ops.ERF,
    "exp": ops.EXP,
    "expm1": ops.EXPM1,
    "lgamma": ops.LGAMMA,
    "ln": ops.LOG,
    "log": ops.LOG,
    "log1p": ops.LOG1P,
    "sin": ops.SIN,
    "sinh": ops.SINH,
    "sqrt": ops.SQRT,
    "tan": ops.TAN,
    "tanh": ops.TANH,
}
_ANY_NUMBER = 0
_FUNCTIONS: dict[str, tuple[int, Callable[..., Term]]] = {
    **{name: (1, partial(call, op)) for name, op in _UNARY.items()},
    "log10": (1, lambda x: call(ops.LOG, x) / math.log(10)),
    "log2": (1, lambda x: call(ops.LOG, x) / math.log(2)),
    "gamma": (1, lambda x: call(ops.EXP, call(ops.LGAMMA, x))),
    "atan2": (2, partial(call, ops.ATAN2)),
    "hypot": (2, lambda x, y: call(ops.SQRT, x * x + y * y)),
    "pow": (2, _power),
    "where": (3, _where),
    "min": (_ANY_NUMBER, lambda *terms: reduce(partial(call, ops.MIN), terms)),
    "max": (_ANY_NUMBER, lambda *terms: reduce(partial(call, ops.MAX), terms)),
}


class _Parser:
    """A precedence-climbing parser, which records on the tape as it reads the tokens."""

    def __init__(self, text: str, names: Mapping[str, Term]) -> None:
        self.text = text if text.isascii() else text.translate(_TYPOGRAPHY)
        self.tokens: list[str] = [*_TOKEN.findall(self.text), ""]
        self.names = names
        self.at = 0

    def fail(self, message: str, at: int) -> NoReturn:
        starts = [match.start() for match in _TOKEN.finditer(self.text)]
        place = f"At character {starts[at] + 1}" if at < len(starts) else "At the end"
        raise AnalysisError(f"{place}: {message}", code="invalid_expression")

    def unexpected(self, wanted: str) -> NoReturn:
        token = self.tokens[self.at]
        found = f", found {token!r:.40}" if token else ""
        hint = " Write products with '*'." if token[:1].isalnum() or token == "(" else ""
        self.fail(f"expected {wanted}{found}.{hint}", self.at)

    def skip(self, token: str) -> None:
        if self.tokens[self.at] != token:
            self.unexpected(f"an operator or '{token}'" if token else "an operator")
        self.at += 1

    def number(self, value: Term | _Condition, at: int) -> Term:
        if isinstance(value, _Condition):
            self.fail("a comparison belongs in where(condition, x, y). For failure at R <= S, write R - S.", at)
        return value

    def condition(self, value: Term | _Condition, at: int) -> Term:
        if not isinstance(value, _Condition):
            self.fail("expected a comparison such as a <= b.", at)
        return value.truth

    def expression(self, floor: int, depth: int) -> Term | _Condition:
        if depth > MAX_DEPTH:
            self.fail(f"the expression nests deeper than {MAX_DEPTH} levels.", self.at)
        left = self.operand(depth + 1)
        compared: Term | None = None
        while (binding := _BINDING.get(operator := self.tokens[self.at], 0)) > floor:
            at = self.at
            self.at += 1
            right = self.expression(_SIGN if binding == _POWER else binding, depth + 1)
            if binding > _COMPARE:
                left = self.arithmetic(operator, self.number(left, at), self.number(right, at))
            elif binding < _COMPARE:
                p, q = self.condition(left, at), self.condition(right, at)
                left = _Condition(p * q if binding == _AND else p + q - p * q)
            else:
                bound = self.number(right, at)
                if compared is None:
                    left = _Condition(_compare(operator, self.number(left, at), bound))
                else:  # a < x < b
                    left = _Condition(self.condition(left, at) * _compare(operator, compared, bound))
                compared = bound
        return left

    @staticmethod
    def arithmetic(operator: str, left: Term, right: Term) -> Term:
        if operator == "*":
            return left * right
        if operator == "+":
            return left + right
        if operator == "-":
            return left - right
        return call(ops.DIV, left, right) if operator == "/" else _power(left, right)

    def operand(self, depth: int) -> Term | _Condition:
        at = self.at
        token = self.tokens[at]
        if not token:
            self.unexpected("a number, a name or '('")
        self.at += 1
        called = self.tokens[self.at] == "("
        if token in self.names and not called:
            return self.names[token]
        if token == "(":
            inner = self.expression(0, depth)
            self.skip(")")
            return inner
        if token in "+-":
            signed = self.number(self.expression(_SIGN, depth), at)
            return -signed if token == "-" else signed
        if token[0] in "0123456789." and token != ".":
            return float(token)
        if not re.fullmatch(NAME, token):
            self.at = at
            self.unexpected("a number, a name or '('")
        if called:
            return self.function(token, at, depth)
        if token not in ("pi", "π"):
            hint = suggestion(token, self.names)
            self.fail(f"{token!r:.40} is not a constant or a variable defined before. {hint}", at)
        return math.pi

    def function(self, name: str, at: int, depth: int) -> Term:
        if name not in _FUNCTIONS:
            hint = "Write products with '*'." if name in self.names else suggestion(name, _FUNCTIONS)
            self.fail(f"{name!r:.40} is not a function. {hint}", at)
        arity, record = _FUNCTIONS[name]
        arguments: list[Term] = []
        while not arguments or self.tokens[self.at] == ",":
            self.at += 1
            start = self.at
            check = self.condition if name == "where" and not arguments else self.number
            arguments.append(check(self.expression(0, depth), start))
        self.skip(")")
        if arity not in (_ANY_NUMBER, len(arguments)):
            self.fail(f"{name} takes {arity} argument(s), not {len(arguments)}.", at)
        return record(*arguments)


def parse(text: str, names: Mapping[str, Term]) -> Term:
    """Record `text` on the tape that the nodes in `names` belong to."""
    parser = _Parser(text, names)
    result = parser.expression(0, 0)
    parser.skip("")
    return parser.number(result, 0)
