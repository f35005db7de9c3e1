import numpy as np
import pytest

from daq.errors import BadInput
from daq.scale import CallendarVanDusen

IEC_60751 = {-200: 18.52008, -100: 60.25584, 0: 100, 100: 138.5055, 200: 175.856, 850: 390.48112}


@pytest.mark.parametrize(
    "equation", [CallendarVanDusen(), CallendarVanDusen.from_alpha(0.00385055, 1.499786, 0.108634)]
)
def test_both_spellings_give_the_standards_table(equation):
    assert 100 * equation.ratio(list(IEC_60751)) == pytest.approx(list(IEC_60751.values()), abs=2e-5)


def test_the_inverse_is_exact():
    equation, t90_c = CallendarVanDusen(), np.linspace(-200, 850, 1051)
    assert equation.t90_c(equation.ratio(t90_c)) == pytest.approx(t90_c, abs=1e-9)


@pytest.mark.parametrize("ratio", [0, 0.18, 3.91, 8])
def test_a_ratio_out_of_range_is_refused(ratio):
    with pytest.raises(BadInput):
        CallendarVanDusen().t90_c(ratio)
