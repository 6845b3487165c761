"""The state of a measured load as one array of numbers, which the kernels of `joint_kernels` advance in place.

It holds what every sound reading changes. What only a finding changes, such as the list of spikes, stays JSON: the
`rest`. Times are microseconds since 1970, which a float holds exactly. Both parts are stored, so a change of the layout
needs a new `FORMAT`, and a reader for the old one.
"""

import json
from typing import Any

import numpy as np

from engine.monitoring.component import WearingPart
from engine.monitoring.coverage import RUN
from engine.monitoring.damage_state import DamageState

FORMAT = 1.0
BANDS = 4
# The places in the head. After it come the classes of intervals, the months' damage, the months' monitored time, the
# residue and the held rows. The last two are pairs of a time and a value.
VERSION, DOUBTED, SEEN_US, SERVED_FROM_US, SPIKES, FROZEN, LAST_US, LAST_VALUE, LAST_INTERVAL_US = (
    0, 1, 2, 3, 4, 17, 27, 28, 29,
)  # fmt: skip
MONTH_BANDS, WHOLE_BANDS, BANDS_MONTH_US, BANDS_WHOLE_US, BANDS_FROM_US, BANDS_TO_US = 30, 34, 38, 39, 40, 41
SAMPLES, OTHERS, LOW, HIGH, CYCLES, DAMAGE, EXTRAPOLATED, MONITORED_US, LAST_MONTH, RECENT = range(42, 52)
CLASSES, MONTHS, RESIDUE, HELD, HEAD = range(RECENT + RUN, RECENT + RUN + 5)
CLASS_SIZE = 5

_IN_THE_ARRAY: Any = {
    **dict.fromkeys(("samples", "seen_us", "residue", "residue_us", "closed", "intervals", "months"), True),
    "placeholders": {"others", "low", "high"},
    "screen": True,
}
_WATCH_IN_THE_ARRAY: Any = {
    "spikes": {"seen"},
    "frozen": {"run"},
    "units": {"month", "month_monitored_us", "month_span_us", "whole", "whole_monitored_us"},
    "last": True,
}


def pack(state: DamageState, *, doubted: bool) -> tuple[bytes, str] | None:
    """The array and the rest of a measured load's state. `doubted` says whether it has `data_notices`.

    None for a state that the array cannot hold: one of very few samples, or with rows in doubt as spikes.
    """
    own, screen = state.before_held or state, state.screen
    if len(own.intervals.recent) < RUN or own.first_us is None or state.seen_us is None:
        return None
    (watch,), (held,), units = screen.watches, screen.held, screen.watches[0].units
    if watch.spikes.waiting or None in held or (watch.last and len(units.month) != BANDS):
        return None
    words = [
        *(FORMAT, doubted, state.seen_us, min([own.first_us, *screen.frozen_span_us])),
        *watch.spikes.seen,
        *watch.frozen.run,
        *(watch.last or (0, 0, 0)),
        *(units.month or [0] * BANDS),
        *(units.whole or [0] * BANDS),
        *(units.month_monitored_us, units.whole_monitored_us, *units.month_span_us),
        *(own.samples, own.placeholders.others, own.placeholders.low, own.placeholders.high),
        *(own.closed.cycles, own.closed.damage, own.closed.extrapolated),
        *(own.months.whole_monitored_us, own.months.last_month, *own.intervals.recent),
        *(len(own.intervals.classes), len(own.months.damage), len(own.residue), len(held)),
        *(word for key, tally in sorted(own.intervals.classes.items()) for word in (key, *tally)),
        *own.months.damage,
        *own.months.monitored_us,
        *(word for pair in zip(own.residue_us + screen.held_us, own.residue + held, strict=True) for word in pair),
    ]
    rest = (
        own.model_dump_json(exclude=_IN_THE_ARRAY, exclude_defaults=True),
        watch.model_dump_json(exclude=_WATCH_IN_THE_ARRAY, exclude_defaults=True),
    )
    return np.array(words, dtype="<f8").tobytes(), f"[{','.join(rest)}]"


def is_doubted(packed: bytes) -> bool:
    """Whether the state may have `data_notices`."""
    return any(packed[8 * DOUBTED : 8 * DOUBTED + 8])


def unpack(part: WearingPart, packed: bytes, rest: str) -> DamageState:
    """The state that `pack` was given, with whatever a `JointAdvance` has added since."""
    words, (fields, watch) = np.frombuffer(packed, "<f8").tolist(), json.loads(rest)
    fields, watch = (
        {"placeholders": {"counts": {}}} | fields,
        {"spikes": {}, "frozen": {}, "units": {"misfits": {}}} | watch,
    )
    classes, months, residue = map(int, words[CLASSES:HELD])
    months_at = HEAD + CLASS_SIZE * classes
    residue_at = months_at + 2 * months
    held_at = residue_at + 2 * residue
    watch["spikes"]["seen"], watch["frozen"]["run"] = words[SPIKES:FROZEN], words[FROZEN:LAST_US]
    if any(whole := words[WHOLE_BANDS:BANDS_MONTH_US]):
        watch["last"] = words[LAST_US:MONTH_BANDS]
        watch["units"] |= {
            "month": words[MONTH_BANDS:WHOLE_BANDS],
            "whole": whole,
            "month_monitored_us": words[BANDS_MONTH_US],
            "whole_monitored_us": words[BANDS_WHOLE_US],
            "month_span_us": words[BANDS_FROM_US:SAMPLES],
        }
    fields["placeholders"] |= {"others": words[OTHERS], "low": words[LOW], "high": words[HIGH]}
    fields |= {
        "samples": words[SAMPLES],
        "residue_us": words[residue_at:held_at:2],
        "residue": words[residue_at + 1 : held_at : 2],
        "closed": {"cycles": words[CYCLES], "damage": words[DAMAGE], "extrapolated": words[EXTRAPOLATED]},
        "intervals": {
            "classes": {words[at]: words[at + 1 : at + CLASS_SIZE] for at in range(HEAD, months_at, CLASS_SIZE)},
            "recent": words[RECENT:CLASSES],
        },
        "months": {
            "last_month": words[LAST_MONTH],
            "damage": words[months_at : months_at + months],
            "monitored_us": words[months_at + months : residue_at],
            "whole_monitored_us": words[MONITORED_US],
        },
        "screen": {"watches": [watch], "held_us": words[held_at::2], "held": [words[held_at + 1 :: 2]]},
        "seen_us": words[SEEN_US],
    }
    settled = DamageState.model_validate(fields)
    return part.with_held(settled, settled.screen, int(words[SEEN_US])) if words[HELD] else settled
