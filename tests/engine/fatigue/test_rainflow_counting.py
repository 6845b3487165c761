from collections import Counter

import numpy as np
import pytest
import rainflow as peer
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from engine.base import AnalysisError
from engine.fatigue import RainflowRequest, count_cycles, rainflow

ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]


def tally(ranges, means, counts):
    total = Counter()
    for size, mean, count in zip(ranges, means, counts, strict=True):
        total[size, mean] += count
    return {key: count for key, count in total.items() if key[0]}


def counted(values):
    cycles = count_cycles(values)
    return tally(cycles.range, cycles.mean, cycles.count)


def test_the_worked_example_of_astm_e1049():
    assert counted(ASTM) == {
        (3, -0.5): 0.5,
        (4, -1): 0.5,
        (4, 1): 1,
        (6, 1): 0.5,
        (8, 0): 0.5,
        (8, 1): 0.5,
        (9, 0.5): 0.5,
    }


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([], {}),
        ([1], {}),
        ([5] * 9000, {}),
        ([np.nan] * 3, {}),
        ([40, 65], {(25, 52.5): 0.5}),
        ([np.nan, 1, np.nan, 3], {(2, 2): 0.5}),
    ],
)
def test_series_with_little_in_them(values, expected):
    assert counted(values) == expected


@given(st.lists(st.integers(-4, 4), min_size=3, max_size=60))
def test_ties_and_plateaus_count_as_in_the_rainflow_package(values):
    assert counted(values) == tally(*list(zip(*peer.extract_cycles(values), strict=True))[:3] or [[], [], []])


@pytest.mark.parametrize("flat_start", [0, 4095, 4096, 9000])
def test_a_long_series_with_gaps_counts_as_in_the_rainflow_package(flat_start):
    generator = np.random.default_rng(flat_start)
    values = np.concatenate([np.zeros(flat_start), generator.integers(-9, 10, 20_000).cumsum()])
    values[generator.random(values.size) < 0.05] = np.nan
    assert counted(values) == tally(*list(zip(*peer.extract_cycles(values[~np.isnan(values)]), strict=True))[:3])
    cycles = count_cycles(values)
    assert (np.abs(values[cycles.end] - values[cycles.start]) == cycles.range).all()
    assert (cycles.start < cycles.end).all()


def test_each_cycle_starts_and_ends_where_the_rainflow_package_says():
    values = np.random.default_rng(0).integers(1, 4, 500) * (-1) ** np.arange(500)
    cycles = count_cycles(values)
    ours = zip(cycles.range, cycles.mean, cycles.count, cycles.start, cycles.end, strict=True)
    assert sorted(ours) == sorted(peer.extract_cycles(values))


def test_arrays_of_any_layout_are_taken_and_infinity_is_not():
    doubled = np.repeat(np.array(ASTM, dtype=np.float32), 2)
    doubled.flags.writeable = False
    assert counted(doubled[::2]) == counted(ASTM)
    with pytest.raises(AnalysisError, match="infinite"):
        count_cycles([0, np.inf, 1, np.inf, 0])


def test_the_histogram_and_the_equivalent_load():
    request = RainflowRequest(values=ASTM, step_s=0.5, histogram={"bins": 2}, equivalent_load={"slope": 3})
    result = rainflow(request)
    assert (result.histogram.range_to.tolist(), result.histogram.count.tolist()) == ([4.5, 9], [2, 2])
    cubes = 0.5 * 27 + 1.5 * 64 + 0.5 * 216 + 512 + 0.5 * 729
    assert (result.equivalent_load.cycles, result.equivalent_load.range) == pytest.approx((4, (cubes / 4) ** (1 / 3)))


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ({"values": ASTM, "histogram": {"edges": [0, 5]}}, "outside_histogram"),
        ({"values": [1, None, 2]}, "missing_values"),
        ({"values": [10, -9999, 12]}, "likely_placeholder"),
        ({"values": [1.1, 99.0, 2.3]}, "likely_placeholder"),
        ({"values": [-92.28, -99.99, 2000]}, "likely_placeholder"),
        ({"values": [20, 3.4028235e38, 21]}, "likely_placeholder"),
        ({"values": [20, 99, 98, 60]}, None),
        ({"values": [0, 999, 2300]}, None),
    ],
)
def test_doubtful_input_is_named(body, code):
    assert [notice.code for notice in rainflow(RainflowRequest(**body)).warnings] == ([code] if code else [])


@pytest.mark.parametrize(
    "body",
    [
        {"values": []},
        {"values": [1, True]},
        {"values": [1, "2"]},
        {"values": [1, 1e308]},
        {"values": [1, 2], "time": ["2024-01-02", "2024-01-01"]},
        {"values": [1, 2], "time": ["2024-01-01"]},
    ],
)
def test_bad_series_are_refused(body):
    with pytest.raises(ValidationError):
        RainflowRequest(**body)
