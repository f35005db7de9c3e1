import pytest

from daq.errors import BadInput
from daq.monitors.settings import CellSettings
from daq.station.cells import fill_cells

CELLS = {"Sn-17": CellSettings(substance="Sn", correction_mk=-0.4, expanded_u_mk=0.6, depth_m=0.18)}


def test_a_channel_that_repeats_the_substance_still_gets_its_cells_correction():
    channels = {"tin": {"cell": {"serial": "sn-17", "substance": "Sn", "depth_m": 0.15}}}
    fill_cells(channels, CELLS, has_register=False)
    cell = CellSettings(**channels["tin"]["cell"])
    assert (cell.serial, cell.expanded_u_mk) == ("Sn-17", 0.6)
    # 231.928 °C, with 0.15 m at 2.2 mK/m, less 0.4 mK.
    assert cell.expected_t90_c == pytest.approx(231.92793, abs=1e-9)


def test_a_channel_cannot_give_a_listed_cell_another_substance():
    channels = {"tin": {"cell": {"serial": "Sn-17", "substance": "Zn"}}}
    with pytest.raises(BadInput, match="the cell Sn-17 is of Sn"):
        fill_cells(channels, CELLS, has_register=False)
