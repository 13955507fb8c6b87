import numpy as np
import pytest

from edge.daemon.live_state import RateMeter


@pytest.mark.parametrize(("lost_one_in", "loss_pct"), [(10, 10), (1000, 0)])
def test_lost_packets_change_the_loss_and_not_the_rate(lost_one_in, loss_pct):
    meter, packets = RateMeter(is_phone=False), np.arange(2080).reshape(-1, 8) / 104
    results = [meter.push(time_s) for number, time_s in enumerate(packets, 1) if number % lost_one_in]
    assert [each for each in results if each] == [(104, pytest.approx(loss_pct, abs=1))] * 3


def test_times_that_stand_still_give_no_rate():
    meter = RateMeter(is_phone=True)
    assert not any(meter.push(np.zeros(count % 3)) for count in range(10_000))
