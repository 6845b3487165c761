"""Slips in a system model are named, and the sound request next to each is not."""

import pytest

from engine import systems
from tests.support.client import notices

RATE = {"failure_rate": 0.1}
WEIBULL = {"distribution": "weibull", "shape": 2, "scale": 20}
NORMAL = {"distribution": "normal", "mean": 8, "std": 12}


def diagram(structure, times=(1,), **components):
    request = systems.BlockDiagramRequest(diagram=structure, components=components, times=times)
    return notices(systems.block_diagram(request)) - {"reliability_without_repair"}


def network(*edges):
    stated = [dict(zip(("from", "to", "block"), edge, strict=True)) for edge in edges]
    return {"network": {"source": "s", "sink": "t", "edges": stated}}


def tree(top, **gates):
    return notices(
        systems.fault_tree(systems.FaultTreeRequest(gates={"top": top} | gates, events={"a": 0.1, "b": 0.2}))
    )


def markov(*moves, times=()):
    stated = [dict(zip(("from", "to", "rate"), move, strict=True)) for move in moves]
    states = sorted({state for move in moves for state in move[:2]})
    request = systems.MarkovRequest(states=states, transitions=stated, initial="a", failed=["z"], times=times)
    return notices(systems.markov(request))


def availability(**fields):
    return notices(systems.availability(systems.AvailabilityRequest(**{"mtbf": 700, "repair_time": 8} | fields)))


def order(lifetime, n=3, times=()):
    return notices(systems.order_statistics(systems.OrderStatisticsRequest(lifetime=lifetime, n=n, r=1, times=times)))


def sharing(*lifetimes, times=()):
    return notices(systems.load_sharing(systems.LoadSharingRequest(count=2, lifetimes=lifetimes, times=times)))


def test_a_member_that_one_block_repeats():
    pair = {"series": ["a", "b"]}
    for repeating in ({"k": 2, "of": ["a", "a", "b"]}, {"parallel": [pair, pair]}, network("sta", "tsa", "stb")):
        assert diagram(repeating, a=RATE, b=RATE) == {"repeated_name"}
    assert diagram({"standby": [{"parallel": ["a", "a"]}, "b"]}, a=RATE, b=RATE) == {"repeated_name"}
    assert not diagram({"parallel": [pair, {"series": ["a", "c"]}]}, a=RATE, b=RATE, c=RATE)


def test_an_input_that_one_gate_repeats():
    pair = {"and": ["a", "b"]}
    for repeating in ({"at_least": 2, "of": ["a", "a", "b"]}, {"and": ["a", "a", "b"]}, {"or": [pair, pair]}):
        assert tree(repeating) == {"repeated_name"}
    assert tree({"at_least": 2, "of": ["a", "alias", "b"]}, alias="a") == {"repeated_name"}
    assert not tree({"or": ["a", "alias", pair]}, alias="a")


def test_an_edge_that_leads_nowhere():
    assert diagram(network("sta", "sTb"), a=RATE, b=RATE) == {"unused_component"}
    assert not diagram(network("sma", "mtb"), a=RATE, b=RATE)


def test_states_that_cannot_be_reached():
    there_and_back = ("a", "b", 1), ("b", "a", 1)
    assert markov(*there_and_back, ("y", "z", 1), ("z", "y", 1)) == {"unreachable_state"}
    assert markov(*there_and_back, ("b", "z", 0)) == {"unreachable_state"}
    assert not markov(*there_and_back, ("b", "z", 1e-30))


def test_times_that_can_be_negative():
    slightly = {"distribution": "normal", "mean": 100, "std": 22}
    assert availability(repair_time=NORMAL) == {"negative_life"}
    assert diagram("a", a={"failure_rate": 0.001, "repair_time": NORMAL}) == {"negative_life"}
    assert diagram({"standby": ["a"], "count": 2}, a={"lifetime": NORMAL}) == {"negative_life"}
    assert order(slightly, n=10_000) == {"negative_life"}
    assert not order(slightly)
    assert not availability(repair_time=NORMAL | {"truncate": {"lower": 0}})


@pytest.mark.parametrize(
    "slip",
    [
        lambda: diagram("a", [8760, 87600], a={"lifetime": WEIBULL}),
        lambda: diagram({"series": ["a", "b"]}, [8760], a={"lifetime": WEIBULL}, b=RATE | {"repair_rate": 9}),
        lambda: diagram("a", a={"lifetime": WEIBULL, "repair_time": 48}),
        lambda: diagram("a", a={"failure_rate": 5000, "repair_rate": 8}),
        lambda: order(WEIBULL, times=[8760]),
        lambda: order(WEIBULL | {"shape": 9000, "scale": 2}),
        lambda: order({"distribution": "lognormal", "mean": 20, "cov": 30}),
        lambda: sharing(WEIBULL, WEIBULL, times=[8760]),
        lambda: markov(("a", "z", 1000), ("z", "a", 8)),
        lambda: markov(("a", "z", 0.1), times=[8760]),
        lambda: availability(mtbf=2),
        lambda: availability(preventive=[{"interval": 1, "duration": 60}]),
        lambda: availability(uptimes=[0.1, 0.2], downtimes=[0.001]),
    ],
)
def test_a_slip_of_unit(slip):
    assert slip() == {"unit_suspect"}


def test_long_and_short_times_are_no_slip():
    assert not diagram("a", [0, 1, 8760], a={"lifetime": WEIBULL})
    assert not diagram("a", [1e-3], a={"lifetime": WEIBULL})
    assert not diagram("a", [8760], a=RATE | {"repair_rate": 9})
    assert not markov(("a", "z", 0.1), ("z", "a", 9), times=[8760])
    assert not availability(delay=900, uptimes=[600, 900], downtimes=[50])


def test_a_load_level_that_is_never_reached():
    assert sharing(WEIBULL, WEIBULL, WEIBULL) == {"unused_input"}
