import numpy as np
import pytest
from scipy import stats

from engine.base.sharding import stream
from engine.structural.sampling.crude_draws import fill_exponentials, fill_normals

TAIL = np.geomspace(2e-5, 0.5, 40)


def blocks(fill):
    """200 calls. The odd size leaves one draw without a pair."""
    generator, sample = stream(1), np.full((200, 5001), np.nan)
    for block in sample:
        fill(generator, block)
    return sample


@pytest.mark.parametrize(("fill", "law"), [(fill_normals, stats.norm), (fill_exponentials, stats.expon)])
def test_the_draws_follow_their_law_into_both_tails_and_are_independent(fill, law):
    shares = law.cdf(blocks(fill))
    edges = np.unique([0, *TAIL, *(1 - TAIL), 1])
    assert stats.chisquare(np.histogram(shares, edges)[0], np.diff(edges) * shares.size).pvalue > 0.001
    tenths = (10 * shares).astype(int)
    paired, neighbours = (tenths[:, :2500], tenths[:, 2500:5000]), (tenths[:, :-1:2], tenths[:, 1::2])
    for one, other in (paired, neighbours, (tenths[::2], tenths[1::2])):
        assert stats.chisquare(np.bincount((10 * one + other).ravel(), minlength=100)).pvalue > 0.001


def test_the_normals_are_box_and_muller_s_to_rounding():
    generator, exponentials = stream(2), np.empty((2, 1000))
    for row in exponentials:  # the same two runs of uniforms as the normals take
        fill_exponentials(generator, row)
    radius, angle = np.sqrt(2 * exponentials[0]), 2 * np.pi * (np.exp(-exponentials[1]) - 0.5)
    fill_normals(stream(2), drawn := np.empty((2, 1000)))
    assert np.abs(drawn - radius * [np.cos(angle), np.sin(angle)]).max() < 1e-13


def splitmix(seed, index):
    bits = (seed + index * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


def test_the_exponentials_are_the_library_s_logarithm_to_rounding():
    assert splitmix(0, 1) == 0xE220A8397B1DCDAF  # the generator's well-known first output
    seed = int(stream(3).bit_generator.random_raw())
    uniforms = [((splitmix(seed, index) >> 12) + 0.5) / 2**52 for index in range(5000)]
    fill_exponentials(stream(3), drawn := np.empty(5000))
    assert np.abs(drawn / -np.log(uniforms) - 1).max() < 1e-15
