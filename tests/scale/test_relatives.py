import math

import numpy as np
import pytest

from daq.errors import BadInput
from daq.scale import nonuniqueness_mk, t20xx_k, t90_minus_t68_mk, t_minus_t90_mk
from daq.scale.relatives import ITS_20XX

# Gaiser et al. (2022), Table 4: T90 in K; then T − T90, non-uniqueness and the combined uncertainty in mK.
GAISER = np.array([
    (4.2, 0.00, 0.12, 0.13), (5, 0.07, 0.12, 0.13), (6, 0.16, 0.12, 0.12), (7, 0.22, 0.12, 0.12),
    (8, 0.27, 0.12, 0.13), (9.288, 0.32, 0.12, 0.13), (11, 0.36, 0.14, 0.15), (13.8033, 0.36, 0.19, 0.19),
    (17.035, 0.29, 0.19, 0.19), (20.27, 0.16, 0.19, 0.19), (22.5, 0.05, 0.19, 0.19),
    (24.5561, -0.06, 0.19, 0.20), (35, -0.76, 0.24, 0.26), (45, -1.51, 0.11, 0.17),
    (54.3584, -2.21, 0.00, 0.14), (70, -3.30, 0.07, 0.15), (77.657, -3.80, 0.05, 0.15),
    (83.8058, -4.21, 0.00, 0.15), (90, -4.62, 0.05, 0.16), (100, -5.32, 0.10, 0.20),
    (130, -7.30, 0.16, 0.27), (161.405, -7.34, 0.16, 0.27), (195, -4.73, 0.12, 0.23),
    (234.3156, -2.89, 0.00, 0.13), (255, -1.97, 0.09, 0.15), (273.16, -0.07, 0.00, 0.12),
    (290, 2.29, 0.18, 0.23), (302.9146, 3.84, 0.28, 0.34), (335, 7.09, 0.46, 0.60),
])  # fmt: skip

# Hill (2012), Table 3 in K and Table 4 in °C, each temperature followed by its W.
HILL_3 = """
13.80378 0.00119012   13.99331 0.00123664   14.49448 0.00136947   14.99446 0.00151723
15.49385 0.00168078   15.99500 0.00186191   16.49435 0.00206025   17.03606 0.00229676
17.49290 0.00251443   17.99271 0.00277247   18.49159 0.00305170   18.99157 0.00335407
19.49084 0.00367930   20.27122 0.00423622   20.99195 0.00480515   21.99233 0.00568524
22.99302 0.00667513   23.99396 0.00777886   24.55603 0.00844966   24.99447 0.00899884
25.99511 0.01033833   27.09735 0.01195388   27.99452 0.01337827   29.99303 0.01690414
31.99188 0.02091348   33.99157 0.02539480   35.99242 0.03032911   37.99322 0.03568950
39.99391 0.04144757   44.99306 0.05737365   49.99357 0.07511445   54.35723 0.09171870
60.00129 0.11431541   65.00414 0.13507849   70.00495 0.15628056   75.00476 0.17775492
80.00527 0.19938687   83.67637 0.21531614   83.80161 0.21585929   90.19197 0.24360913
100.05198 0.28632355   120.00458 0.37194569   140.00326 0.45655057   160.00123 0.54010528
179.85443 0.62221936   198.35056 0.69809438   220.00178 0.78624172   234.31226 0.84414282
240.00708 0.86711014   260.04092 0.94757558   273.16000 1.00000000
"""
HILL_4 = """
0.0000 0.99996014   30.0043 1.11906897   60.0077 1.23708951   90.0094 1.35403057
120.0100 1.46989698   150.0100 1.58469393   180.0100 1.69842690   210.0101 1.81110214
240.0103 1.92272591   270.0108 2.03330331   300.0115 2.14283784   330.0123 2.25133152
360.0134 2.35878492   390.0145 2.46519704   420.0158 2.57056490   450.0172 2.67488305
480.0187 2.77814340   510.0202 2.88033638   540.0218 2.98145281   570.0234 3.08148361
600.0250 3.18041867   630.5975 3.28009907   660.3245 3.37591608   690.0301 3.47056887
720.1390 3.56538778   750.0336 3.65841847   779.8453 3.75009004   837.0875 3.92305508
898.2316 4.10344451   929.1534 4.19299050   961.8052 4.28635320   988.9654 4.36310408
"""


def test_gaisers_differences_and_their_uncertainty(record_property):
    difference_mk, u_mk = t_minus_t90_mk(GAISER[:, 0])
    record_property("worst", float(abs(difference_mk - GAISER[:, 1]).max()))
    assert difference_mk == pytest.approx(GAISER[:, 1], abs=0.006)
    # His polynomial for u smooths the column, and cuts off its peak at 35 K, where it sums to 0.197.
    assert u_mk == pytest.approx(np.where(GAISER[:, 0] == 35, 0.197, GAISER[:, 3]), abs=0.04)


def test_gaisers_nonuniqueness_from_35_kelvin_up(record_property):
    t90_k, _, expected_mk, _ = GAISER[GAISER[:, 0] >= 35].T
    found_mk = [math.hypot(*nonuniqueness_mk(t, 1 if t < 273.16 else 8)) for t in t90_k]
    record_property("worst", float(abs(found_mk - expected_mk).max()))
    assert found_mk == pytest.approx(expected_mk, abs=0.01)
    assert np.hypot(*nonuniqueness_mk(t90_k, 1)) == pytest.approx(found_mk, abs=1e-12)


@pytest.mark.parametrize(
    ("number", "low_k", "high_k", "peak_mk"),
    [
        (2, 24.6, 54.3, 0.270), (2, 54.4, 83.8, 0.060), (2, 83.9, 234.3, 0.177), (2, 234.4, 273.1, 0.012),
        (3, 54.4, 83.8, 0.095), (3, 83.9, 234.3, 0.115), (3, 234.4, 273.1, 0.008), (4, 83.9, 234.3, 0.209),
        (4, 234.4, 273.1, 0.010), (8, 273.2, 505, 0.48), (8, 505.1, 692.6, 0.32), (6, 692.7, 1234.9, 0),
    ],
)  # fmt: skip
def test_the_peaks_of_subrange_inconsistency(number, low_k, high_k, peak_mk):
    found_mk = nonuniqueness_mk(np.linspace(low_k, high_k, 500), number)[0]
    assert found_mk.max() == pytest.approx(peak_mk, abs=0.005 if number == 8 else 0.001)
    assert found_mk.min() >= 0


@pytest.mark.parametrize(
    ("t90_c", "expected_mk"), [(100, 0.19789), (300, 0.24409), (500, 0.38705), (800, 0.90388), (-258, 0.19)]
)
def test_type_3_by_the_tables_formulas(t90_c, expected_mk):
    assert nonuniqueness_mk(t90_c + 273.15, 6)[1] == pytest.approx(expected_mk, abs=5e-5)


def test_the_wide_function_changes_over_smoothly_and_states_no_uncertainty_above():
    difference_mk, u_mk = t_minus_t90_mk([288.417, 288.419, 429.7485, 933.473, 1357.77], wide=True)
    assert difference_mk == pytest.approx([2.075, 2.074, 10.03, 28.45, 52.99], abs=0.006)
    assert np.isnan(u_mk).tolist() == [False, True, True, True, True]
    with pytest.raises(BadInput, match="4 to 335 K"):
        t_minus_t90_mk(336)


@pytest.mark.parametrize(
    ("table", "zero_k", "count"), [(HILL_3, 0, 51), (HILL_4, 273.15, 32)], ids=["3", "4"]
)
def test_hills_tables(table, zero_k, count, record_property):
    temperatures, w = np.array(table.split(), dtype=float).reshape(count, 2).T
    errors_mk = 1e3 * (ITS_20XX.joined_at(273.16)[1](w)[0] - zero_k - temperatures)
    record_property("worst", float(abs(errors_mk).max()))
    assert abs(errors_mk).max() < 0.6


def test_an_ideal_thermometer_on_hills_scale():
    assert t20xx_k([83.8058, 234.3156, 505.078]) == pytest.approx([83.8014, 234.3124, 505.089], abs=6e-4)


@pytest.mark.parametrize(
    ("t90_k", "expected_mk"),
    [(20, -9.1), (100, 10.1), (373.15, -25.6), (505.078, -40.5), (692.677, -52.5), (933.473, -84.6),
     (1234.93, -150.0), (1337.32, -249.9), (2674.66, -1000)],
)  # fmt: skip
def test_t90_minus_t68(t90_k, expected_mk):
    assert t90_minus_t68_mk(t90_k) == pytest.approx(expected_mk, abs=0.06)
