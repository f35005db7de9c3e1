import pytest

from rigs.stations import channel, running, write_station
from rigs.support import until


async def test_a_live_comparison_has_the_channels_own_readout(tmp_path):
    bath, accuracy = "bath = { window_s = 0.5, gap_s = 60 }", "accuracy = { reading_ppm = 200 }"
    sensor = channel("p1", 'compare_to = "ref"', bath, instrument=accuracy)
    async with running(write_station(tmp_path, channel("ref"), sensor)) as daemon:
        comparison = await until(lambda: daemon.overview()[1][2].get("comparison"))
    # 200 ppm at 25 °C, where 1 ppm is 0.2777 mK, as a rectangle. The reference states nothing.
    assert comparison["expanded_u_mk"] == pytest.approx(2 * 55.54 / 3**0.5, rel=0.02)
    assert comparison["u_complete"] == 0
