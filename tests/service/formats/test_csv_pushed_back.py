import pytest

from tests.support.client import Turbine, ok, stamp


@pytest.mark.parametrize("channel", ["+X strain", "'+X strain", "a;=1+1", "-y; b; c", '@x,"y"'])
def test_a_history_s_csv_can_be_pushed_back(http, channel):
    source, copy = (Turbine(http, channel=channel) for _ in range(2))
    history = {"time": [stamp(0), stamp(1)], "channels": {channel: [-1.5, 2.0]}}
    ok(http.post(f"{source.path}/history", json=history))
    ok(copy.send(http.get(f"{source.path}/history", headers={"accept": "text/csv"}).content))
    assert copy.history() == history
