"""The array pass against `WearingPart.advance` and `condition`, which other tests hold to independent values."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.components.measured_load import Component
from engine.monitoring.coverage import MONTH_US
from engine.monitoring.damage_state import DamageState
from engine.monitoring.joint_advance import JointAdvance
from engine.monitoring.packed_state import pack, unpack
from engine.monitoring.remaining_life import ABOUT_THE_DATA, condition, data_notices

SN, LESIT = {"kind": "sn_curve", "slope": 4, "log10_k": 10}, {"kind": "lesit"}
PARTS = [
    Component.model_validate({"channel": "load"} | fields)
    for fields in (
        {"life_model": SN},
        {"life_model": LESIT},
        {"life_model": SN, "max_gap_s": 4000.5, "plausible_range": {"lower": 20, "upper": 100}},
        {"life_model": LESIT, "units": {"load": "degF"}, "uncertainty": {"load_factor": 1.1}},
        {"life_model": LESIT, "plausible_range": {"upper": 500}, "costs": {"failure": 9, "replacement": 1}},
    )
]


def faulty_record(random, size, faults):
    """Made up: a noisy load that spans the end of a month, with gaps, a change of pace, and every kind of fault."""
    steps = np.full(size, random.choice([10**6, 600 * 10**6, 3600 * 10**6]))
    values = random.normal(60, 12, size).round(random.integers(0, 3))
    for start, fault in zip(random.integers(0, size, faults), random.integers(0, 9, faults), strict=True):
        span = slice(start, start + random.integers(2, 150))
        if fault < 3:
            values[start] = (900, -9999, 99.9)[fault]
        elif fault < 7:
            values[span] = (values[start], 0, values[span] + 80, values[span] + 273)[fault - 3]
        else:
            steps[span if fault == 7 else start] *= 3
    times_us = steps.cumsum()
    return 660 * MONTH_US + times_us - times_us[random.integers(size)], values


def advanced_together(part, records, random, since_us):
    """Feeds the records in small pieces, checks each joint step, and returns the share of such steps."""
    joint, states, fed, steps, joint_steps = JointAdvance.of(part), [DamageState()] * len(records), 0, 0, 0
    packed = [None] * len(records)
    while fed < records[0][0].size:
        piece = slice(fed, fed := fed + random.choice([1, 1, 2, 5, 40]))
        pieces = [(times_us[piece], values[piece]) for times_us, values in records]
        states = [part.advance(state, own[0], [own[1]]) for state, own in zip(states, pieces, strict=True)]
        arrays = [pack(state, doubted=bool(data_notices(part, state))) for state in states]
        if chosen := [k for k, own in enumerate(packed) if own]:
            columns = (np.concatenate([pieces[k][column] for k in chosen]) for column in (0, 1))
            counts, since = np.full(len(chosen), pieces[0][0].size), np.full(len(chosen), since_us or np.nan, float)
            found = joint.advance([packed[k][0] for k in chosen], since, counts, *columns)
            for place, array, doubted, *figures in zip(*found, strict=True):
                k = chosen[place]
                assert unpack(part, array, packed[k][1]) == states[k]
                now, last_us = condition(part, states[k], since_us), pieces[k][0][-1]
                assert figures == [now.samples, last_us, now.damage, now.annual_pf, now.remaining_life_years.p50]
                assert (doubts := data_notices(part, states[k])) == [
                    n for n in now.warnings if n.code in ABOUT_THE_DATA
                ]
                assert doubted or not doubts
                arrays[k], joint_steps = (array, packed[k][1]), joint_steps + 1
        packed, steps = arrays, steps + len(records)
        assert all(unpack(part, *own) == state for own, state in zip(packed, states, strict=True) if own)
    return joint_steps / steps


@settings(max_examples=max(6, settings().max_examples // 4))
@given(st.sampled_from(PARTS), st.integers(0, 2**32), st.booleans())
def test_a_joint_step_gives_the_same_bits_as_one_component_alone(part, seed, dated):
    random = np.random.default_rng(seed)
    records = [faulty_record(random, 500, faults) for faults in (0, 3, 9)]
    assert advanced_together(part, records, random, 600 * MONTH_US if dated else None) > 0.1


def test_sound_readings_rarely_need_a_step_of_their_own():
    random = np.random.default_rng(0)
    assert advanced_together(PARTS[1], [faulty_record(random, 1000, 0)], random, None) > 0.85


def test_other_laws_and_factors_are_left_to_advance():
    weibull = {"life_factor": {"distribution": "weibull", "mean": 1, "cov": 0.3}}
    for fields in ({"life_model": SN | {"endurance_limit": 5}}, {"life_model": SN, "uncertainty": weibull}):
        assert JointAdvance.of(Component.model_validate({"channel": "load"} | fields)) is None


def test_a_joint_step_raises_the_doubt_of_fahrenheit_steps():
    random, part = np.random.default_rng(0), Component(channel="load", life_model={"kind": "lesit"})
    fahrenheit = 32 + 0.18 * (300 + random.integers(-3, 4, 300).cumsum())
    assert advanced_together(part, [(660 * MONTH_US + 600_000_000 * np.arange(300), fahrenheit)], random, None) > 0.5
