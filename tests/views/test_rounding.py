import pytest

from daq.views.rounding import result_text


@pytest.mark.parametrize(
    ("t90_c", "expanded_u_mk", "text"),
    [
        (24.6126814, 1.34, "24.6127 °C ± 1.3 mK"),
        (24.6126814, 0.423, "24.61268 °C ± 0.42 mK"),
        (24.6126814, 0.996, "24.6127 °C ± 1.0 mK"),
        (24.6126814, 123.0, "24.61 °C ± 120 mK"),
        (24.6126814, 52000.0, "25 °C ± 52000 mK"),
        (-0.00001, 12.0, "0.000 °C ± 12 mK"),
        (231.928, 5.9e-15, "231.9280000 °C ± 0.0000 mK"),
        (24.6126814, None, "24.6127 °C"),
        (24.6126814, 0.0, "24.6127 °C"),
    ],
)
def test_the_temperature_ends_where_its_uncertainty_does(t90_c, expanded_u_mk, text):
    assert result_text(t90_c, expanded_u_mk) == text
