"""Kernels for binary decision diagrams, and for the zero-suppressed ones that hold cut sets.

A row of `nodes` is (level, low, high, next in its hash bucket). Rows 0 and 1 are the constants, and a child always
precedes its parent, so every pass is a plain loop. Operations keep their own stack, as recursion cannot be cached.
"""

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats, Ints
from engine.base.jit import borrowing_kernel, kernel

Table = NDArray[np.int32]

AND, OR, XOR, WITHOUT = range(4)
FULL = -1
BOTTOM = 2**30
"""The level of the constants."""


@borrowing_kernel
def _slot(a: int, b: int, c: int, size: int) -> np.uint64:
    mixed = (np.uint64(a) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(b)) * np.uint64(0xBF58476D1CE4E5B9) + np.uint64(c)
    return (mixed * np.uint64(0x94D049BB133111EB) >> np.uint64(32)) & np.uint64(size - 1)


@borrowing_kernel
def node(nodes: Table, buckets: Table, used: Ints, level: int, low: int, high: int) -> int:
    """Find or add the one node with these fields; FULL if the table has no room for it."""
    slot = _slot(level, low, high, buckets.size)
    found = np.int64(buckets[slot])
    while found:
        if nodes[found, 1] == low and nodes[found, 2] == high and nodes[found, 0] == level:
            return int(found)
        found = np.int64(nodes[found, 3])
    found = used[0]
    if found == nodes.shape[0]:
        return FULL
    nodes[found, 0], nodes[found, 1], nodes[found, 2], nodes[found, 3] = level, low, high, buckets[slot]
    buckets[slot], used[0] = found, found + 1
    return int(found)


@kernel
def rehash(nodes: Table, buckets: Table, count: int) -> None:
    for i in range(2, count):
        slot = _slot(np.int64(nodes[i, 0]), np.int64(nodes[i, 1]), np.int64(nodes[i, 2]), buckets.size)  # type: ignore[arg-type]
        nodes[i, 3], buckets[slot] = buckets[slot], i


@borrowing_kernel
def _at_once(op: int, f: int, g: int) -> int:
    """The result of f op g if it needs no descent, else FULL. For AND, OR and XOR, f <= g."""
    if op == WITHOUT:
        return 0 if f == 0 or g == 1 or f == g else f if g == 0 or f == 1 else FULL
    if f == g:
        return 0 if op == XOR else f
    if f == 0:
        return 0 if op == AND else g
    return FULL if f > 1 or op == XOR else g if op == AND else 1


@kernel
def apply(nodes: Table, buckets: Table, used: Ints, cache: Table, stack: Ints, op: int, f: int, g: int) -> int:
    """Compute f op g; FULL if the table is full, or the steps allowed in used[1] have run out.

    WITHOUT takes minimal families of sets, and drops each set of f that holds a set of g.
    """
    depth, result, descending = 0, 0, True
    while True:
        if descending:
            while op == WITHOUT and f > 1 and nodes[g, 0] < nodes[f, 0]:
                g = int(nodes[g, 1])
            if op != WITHOUT and f > g:
                f, g = g, f
            result = _at_once(op, f, g)
            if result == FULL:
                slot = _slot(op, f, g, cache.shape[0])
                if cache[slot, 0] == f and cache[slot, 1] == g and cache[slot, 2] == op:
                    result = int(cache[slot, 3])
            if result == FULL:
                level = min(nodes[f, 0], nodes[g, 0])
                stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3] = f, g, level, 0
                depth += 1
                f, g = int(nodes[f, 1]) if nodes[f, 0] == level else f, int(nodes[g, 1]) if nodes[g, 0] == level else g
                continue
        if depth == 0:
            return result
        f, g, level, stage = stack[depth - 1, 0], stack[depth - 1, 1], stack[depth - 1, 2], stack[depth - 1, 3]
        stack[depth - 1, 3], descending = stage + 1, True
        if stage == 0:
            stack[depth - 1, 4] = result
            f, g = int(nodes[f, 2]) if nodes[f, 0] == level else f, int(nodes[g, 2]) if nodes[g, 0] == level else g
        elif stage == 1 and op == WITHOUT and nodes[g, 0] == level:
            f, g = result, int(nodes[g, 1])
        else:
            low = stack[depth - 1, 4]
            result = low if result == (0 if op == WITHOUT else low) else node(nodes, buckets, used, level, low, result)
            used[1] -= 1
            if result == FULL or used[1] < 0:
                return FULL
            slot = _slot(op, f, g, cache.shape[0])
            cache[slot, 0], cache[slot, 1], cache[slot, 2], cache[slot, 3] = f, g, op, result
            depth, descending = depth - 1, False


@kernel
def reachable(nodes: Table, root: int) -> Table:
    """Copy the level, low and high of the constants and of the nodes under `root`, which is last unless a constant."""
    place = np.zeros(max(root + 1, 2), dtype=np.int32)
    place[root] = place[0] = place[1] = 1
    count = 2
    for i in range(root, 1, -1):
        if place[i]:
            place[nodes[i, 1]] = place[nodes[i, 2]] = 1
            count += 1
    kept, count = np.empty((count, 3), dtype=np.int32), 0
    for i in range(place.size):
        if place[i]:
            place[i] = count
            kept[count, 0], kept[count, 1], kept[count, 2] = nodes[i, 0], place[nodes[i, 1]], place[nodes[i, 2]]
            count += 1
    return kept


@kernel
def minimal_sets(
    diagram: Table,
    sets: Table,
    start: int,
    nodes: Table,
    buckets: Table,
    used: Ints,
    cache: Table,
    stack: Ints,
    op: int,
) -> int:
    """Put the minimal solutions (Rauzy 1993) of each node from `start` on into `sets`; return the first not done."""
    for i in range(start, diagram.shape[0]):
        level, low, high = diagram[i, 0] + 0, sets[diagram[i, 1]] + 0, sets[diagram[i, 2]] + 0  # + 0 widens to 64 bits
        found = high = apply(nodes, buckets, used, cache, stack, op, high, low)
        if high != FULL:
            found = node(nodes, buckets, used, level, low, high) if high else low
        if found == FULL:
            return i
        sets[i] = found
    return int(diagram.shape[0])


@kernel
def weigh_sets(family: Table, q: Floats) -> Floats:
    """Count the cut sets under each node, and find the probability of its likeliest."""
    weights = np.zeros((family.shape[0], 2))
    weights[1, 0] = weights[1, 1] = 1.0
    for i in range(2, family.shape[0]):
        low, high = family[i, 1], family[i, 2]
        weights[i, 0] = weights[low, 0] + weights[high, 0]
        weights[i, 1] = max(weights[low, 1], q[family[i, 0]] * weights[high, 1])
    return weights


@kernel
def evaluate(diagram: Table, root: int, q: Floats, p: Floats, birnbaum: Floats) -> Floats:
    """P(true) and P(false) for each row of the variables' probabilities of true (q) and false (p).

    Both are summed without subtraction, so each keeps its digits near 0. Rows of `birnbaum` take dP(true)/dq.
    """
    out, chance, reach = np.empty((q.shape[0], 2)), np.empty((diagram.shape[0], 2)), np.empty(diagram.shape[0])
    chance[0, 0], chance[0, 1], chance[1, 0], chance[1, 1] = 0.0, 1.0, 1.0, 0.0
    for t in range(q.shape[0]):
        for i in range(2, diagram.shape[0]):
            v, low, high = diagram[i, 0], diagram[i, 1], diagram[i, 2]
            chance[i, 0] = q[t, v] * chance[high, 0] + p[t, v] * chance[low, 0]
            chance[i, 1] = q[t, v] * chance[high, 1] + p[t, v] * chance[low, 1]
            reach[i] = 0.0
        out[t, 0], out[t, 1], reach[root] = chance[root, 0], chance[root, 1], 1.0
        for i in range(root if t < birnbaum.shape[0] else 0, 1, -1):
            v, low, high = diagram[i, 0], diagram[i, 1], diagram[i, 2]
            reach[low] += reach[i] * p[t, v]
            reach[high] += reach[i] * q[t, v]
            gain = chance[high, 0] - chance[low, 0] if chance[low, 0] < 0.5 else chance[low, 1] - chance[high, 1]
            birnbaum[t, v] += reach[i] * gain
    return out
