"""The kernel's queue of next events."""

import numpy as np

from engine.maintenance.kernel.by_reference import inner_kernel
from engine.maintenance.kernel.state import World


@inner_kernel
def schedule(w: World, slot: int, hour: float) -> None:
    """Set the time of a slot's next event in the event queue.

    Each slot has one next event, so none is ever stale. Of two at the same time, the lower slot's comes first.
    """
    node = np.uint64(w.farm[0].leaves + slot)
    w.due[node], w.winner[node] = hour, slot
    while node > 1:
        left = node & ~np.uint64(1)
        first = left + np.uint64(w.due[left + np.uint64(1)] < w.due[left])
        node >>= np.uint64(1)
        if w.winner[node] == w.winner[first] and w.due[node] == w.due[first]:
            break
        w.due[node], w.winner[node] = w.due[first], w.winner[first]
