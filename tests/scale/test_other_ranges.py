import mpmath
import pytest

from daq.errors import BadInput
from daq.scale import GasThermometer, helium_t90_k, hydrogen_t90_k, planck_t90_k


@pytest.mark.parametrize(
    ("pressure_pa", "isotope", "t90_k"),
    [
        (115.9056, 3, 0.65),
        (101662.1, 3, 3.2),
        (5041.79, 4, 2.1768),
        (5041.81, 4, 2.1768),
        (101325, 4, 4.2221),
    ],
)
def test_helium_vapour_pressure(pressure_pa, isotope, t90_k):
    assert helium_t90_k(pressure_pa, isotope) == pytest.approx(t90_k, abs=5e-6)


def test_hydrogen_vapour_pressure():
    assert hydrogen_t90_k([33321.3, 33454.5, 101292, 100992]) == pytest.approx([17.035, 17.045, 20.27, 20.26])


def virial_m3_per_mol(t, isotope):
    if isotope == 3:
        return (16.69 - 336.98 / t + 91.04 / t**2 - 13.82 / t**3) * 1e-6
    return (16.708 - 374.05 / t - 383.53 / t**2 + 1799.2 / t**3 - 4033.2 / t**4 + 3252.8 / t**5) * 1e-6


@pytest.mark.parametrize("isotope", [3, 4])
def test_a_gas_thermometer_recovers_the_temperature_of_a_real_gas(isotope):
    def pressure_pa(t):
        return 160 * 8.314462618 * t * (1 + 160 * virial_m3_per_mol(t, isotope))

    thermometer = GasThermometer([(t, pressure_pa(t)) for t in (24.5561, 3.1, 13.8033)], isotope, 160)
    expected = [3.0, 4.0, 8.0, 20.0]
    assert thermometer.t90_k([pressure_pa(t) for t in expected]) == pytest.approx(expected, abs=1e-9)


def test_without_a_density_it_is_the_quadratic_through_the_points():
    def pressure_pa(t):  # the root of T = 0.05 + 7e-4·p + 1e-11·p²
        return (-7e-4 + (49e-8 - 4e-11 * (0.05 - t)) ** 0.5) / 2e-11

    thermometer = GasThermometer([(t, pressure_pa(t)) for t in (4.5, 13.8033, 24.5561)])
    assert thermometer.t90_k(20_000) == pytest.approx(14.054, abs=1e-9)


@pytest.mark.parametrize(("reference", "reference_k"), [("Ag", 1234.93), ("Au", 1337.33), ("Cu", 1357.77)])
@pytest.mark.parametrize("t90_k", [1234.93, 1500, 3000])
def test_plancks_law(reference, reference_k, t90_k):
    ratio = mpmath.expm1(0.014388 / (650e-9 * reference_k)) / mpmath.expm1(0.014388 / (650e-9 * t90_k))
    assert planck_t90_k(float(ratio), 650e-9, reference) == pytest.approx(t90_k, abs=1e-8)


POINTS = [(4.0, 5300), (13.8033, 18400), (24.5561, 32700)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: helium_t90_k(100, 4), "out of range"),
        (lambda: helium_t90_k(110_000, 3), "out of range"),
        (lambda: helium_t90_k(1000, 5), "3 or 4"),
        (lambda: hydrogen_t90_k(60_000), "out of range"),
        (lambda: planck_t90_k(0.5, 650e-9), "out of range"),
        (lambda: planck_t90_k(2, 650), "wavelength"),
        (lambda: planck_t90_k(2, 650e-9, "Zn"), "Ag, Au or Cu"),
        (lambda: GasThermometer(POINTS), "give its density"),
        (lambda: GasThermometer(POINTS[:2]), "three points"),
        (lambda: GasThermometer([*POINTS[:2], (20.27, 27000)], 4, 160), "Ne point"),
        (lambda: GasThermometer([(4.5, 18400), *POINTS[1:]]), "p/T"),
        (lambda: GasThermometer(POINTS, 4, 160).t90_k(40_000), "out of range"),
    ],
)
def test_what_the_scale_does_not_define_is_refused(call, message):
    with pytest.raises(BadInput, match=message):
        call()
