"""Binary decision diagrams (BDDs): exact Boolean functions of independent events, on a bounded table of nodes."""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from engine.base.arrays import Column, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.systems import bdd_kernels as kernels
from engine.systems.bdd_kernels import AND, BOTTOM, FULL, OR, WITHOUT, XOR, Table

MAX_NODES = 2**24
FALSE, TRUE = 0, 1
_STEPS_A_NODE = 16


class TooLarge(AnalysisError):
    def __init__(self, limit: int) -> None:
        message = (
            f"Solving this exactly takes over {limit} decision nodes. "
            "Solve independent parts on their own, and enter them as single events."
        )
        super().__init__(message, code="too_many_nodes")


class Builder:
    """A builder of binary decision diagrams, in which a function is the number of a row in the table of nodes.

    Variables get their levels in the order in which they are first asked for.
    """

    def __init__(self, limit: int, variables: int) -> None:
        self.limit = limit
        self._nodes = np.array([[BOTTOM, 0, 0, 0], [BOTTOM, 1, 1, 0]], dtype=np.int32)
        self._used = np.array([2, _STEPS_A_NODE * limit], dtype=np.int64)
        self._stack = np.empty((variables + 2, 5), dtype=np.int64)
        self._levels = 0
        self._grow()

    def _grow(self) -> None:
        if len(self._nodes) >= self.limit or self._used[1] < 0:
            raise TooLarge(self.limit)
        size, count = min(max(4 * len(self._nodes), 4096), self.limit), int(self._used[0])
        self._nodes, old = np.empty((size, 4), dtype=np.int32), self._nodes
        self._nodes[:count] = old[:count]
        self._buckets, self._cache = (
            np.zeros(size, dtype=np.int32),
            np.zeros((min(size // 2, 2**20), 4), dtype=np.int32),
        )
        kernels.rehash(self._nodes, self._buckets, count)

    def variable(self) -> int:
        while (found := kernels.node(self._nodes, self._buckets, self._used, self._levels, FALSE, TRUE)) == FULL:
            self._grow()
        self._levels += 1
        return found

    def _apply(self, op: int, f: int, g: int) -> int:
        while (
            found := kernels.apply(self._nodes, self._buckets, self._used, self._cache, self._stack, op, f, g)
        ) == FULL:
            self._grow()
        return found

    def _deepest_first(self, functions: Iterable[int]) -> list[int]:
        """Sort functions deepest first, so that each is put on top of what is built, not threaded through it."""
        return sorted(functions, key=lambda f: -self._nodes.item(f, 0))

    def all(self, functions: Iterable[int]) -> int:
        return reduce(lambda f, g: self._apply(AND, f, g), self._deepest_first(functions), TRUE)

    def any(self, functions: Iterable[int]) -> int:
        return reduce(lambda f, g: self._apply(OR, f, g), self._deepest_first(functions), FALSE)

    def odd(self, functions: Iterable[int]) -> int:
        return reduce(lambda f, g: self._apply(XOR, f, g), self._deepest_first(functions), FALSE)

    def at_least(self, k: int, functions: Sequence[int]) -> int:
        reached = [TRUE] + [FALSE] * k
        for done, f in enumerate(self._deepest_first(functions), 1):
            for j in range(min(done, k), max(k - (len(functions) - done), 1) - 1, -1):
                reached[j] = self._apply(OR, reached[j], self._apply(AND, f, reached[j - 1]))
        return reached[k]

    def diagram(self, root: int) -> "Diagram":
        kept = kernels.reachable(self._nodes, root)
        return Diagram(kept, root if root <= TRUE else len(kept) - 1)

    def minimal_sets(self, of: "Diagram") -> "Diagram":
        """The minimal sets of true variables that make a function true. This builder must be new."""
        sets, done = np.zeros(len(of.nodes), dtype=np.int32), 2
        sets[TRUE] = TRUE
        while (
            done := kernels.minimal_sets(
                of.nodes, sets, done, self._nodes, self._buckets, self._used, self._cache, self._stack, WITHOUT
            )
        ) < sets.size:
            self._grow()
        return self.diagram(int(sets[of.root]))


class Importance(Model):
    """The importance measures of the events, as columns, by falling Fussell-Vesely importance.

    Q is the system's probability of failure; Q0 and Q1 are that with the event impossible and certain.
    """

    name: list[str]
    """The name of the basic event, component, common cause or standby block."""
    birnbaum: Column
    """The Birnbaum importance Q1 - Q0; dimensionless."""
    fussell_vesely: Column
    """The Fussell-Vesely importance 1 - Q0 / Q; dimensionless."""
    risk_achievement: Column
    """The risk achievement worth Q1 / Q; dimensionless."""
    risk_reduction: Column
    """The risk reduction worth Q / Q0; dimensionless, and null if the system cannot fail without the event."""


@dataclass(frozen=True)
class Diagram:
    nodes: Table
    root: int

    def chances(self, q: Floats, p: Floats, sensitivities: int = 0) -> tuple[Floats, Floats, Floats]:
        """P(true) and P(false) by row of q and p, and for the first rows the Birnbaum measure of each variable."""
        birnbaum = np.zeros((sensitivities, q.shape[1]))
        out = kernels.evaluate(self.nodes, self.root, np.ascontiguousarray(q), np.ascontiguousarray(p), birnbaum)
        return np.minimum(out[:, 0], 1.0), np.minimum(out[:, 1], 1.0), birnbaum

    def importance(self, names: Sequence[str], q: Floats, p: Floats) -> tuple[float, Importance]:
        """The probability that the function is true, and the events by falling Fussell-Vesely importance."""
        (total,), _, (birnbaum,) = self.chances(q[None], p[None], 1)
        order = np.argsort(-q * birnbaum, kind="stable")
        with np.errstate(all="ignore"):
            share, worth = np.minimum(q * birnbaum / total, 1.0), np.maximum(1 + p * birnbaum / total, 0.0)
            reduction = np.where(share < 1 - 1e-12, 1 / (1 - share), np.nan)
        columns = {
            "birnbaum": birnbaum,
            "fussell_vesely": share,
            "risk_achievement": worth,
            "risk_reduction": reduction,
        }
        return float(total), Importance(
            name=[names[k] for k in order], **{name: values[order] for name, values in columns.items()}
        )

    def likeliest(self, q: Floats, most: int) -> tuple[float, list[tuple[float, list[int]]]]:
        """Count a family of cut sets, and find the `most` likeliest with their probabilities by best-first search."""
        weights = kernels.weigh_sets(self.nodes, q)
        found: list[tuple[float, list[int]]] = []
        frontier: list[tuple[float, int, float, list[int]]] = [(0.0, self.root, 1.0, [])] if self.root else []
        while frontier and len(found) < most:
            _, at, chance, members = heapq.heappop(frontier)
            while at > TRUE:  # straight down the best path; every turn not taken waits its own
                level, low, high = self.nodes[at].tolist()
                ways = [(-chance * q[level] * weights[high, 1], high, chance * q[level], [*members, level])]
                ways += [(-chance * weights[low, 1], low, chance, members)] if low else []
                (_, at, chance, members), *other = sorted(ways)
                for way in other:
                    heapq.heappush(frontier, way)
            found.append((float(chance), members))
        return float(weights[self.root, 0]), found
