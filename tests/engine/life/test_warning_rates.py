import pytest

from benchmarks.life_warnings import share_warned
from tests.support.life_samples import FAULTY, SOUND


@pytest.mark.parametrize("name", SOUND)
def test_sound_data_is_seldom_warned(name):
    assert share_warned(*SOUND[name], requests=20, seed=0) <= 0.05


@pytest.mark.parametrize("name", FAULTY)
def test_a_known_fault_is_found(name):
    assert share_warned(*FAULTY[name], requests=5, seed=0) >= 0.4
