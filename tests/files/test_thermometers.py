import pytest

from daq.errors import BadInput
from daq.files import load_thermometer
from rigs.support import ROOT

CERTIFICATE = """
serial = "5699-0417"
r_tpw_ohm = 25.618327
current_ma = 1.0

[subrange.4]
a = -1.6130258e-4
b = 7.4373262e-6

[subrange.7]
a = -1.9948318e-4
b = -1.3323309e-6
c = -4.6999653e-6

[fixed_points]
Ar = { w = 0.21599515, expanded_u_mk = 1.3 }
H2O = { expanded_u_mk = 0.3 }

[uncertainty]
coverage_factor = 2
fixed_point_correlation = 0
"""
# The same certificate's W at its fixed points.
POINTS = {-189.3442: 0.21599515, -38.8344: 0.84416744, 231.928: 1.89261521, 660.323: 3.37546422}
SHORT = 'serial = "x"\nr_tpw_ohm = 25.5\n'


@pytest.fixture
def load(tmp_path):
    def run(text):
        (tmp_path / "sprt.toml").write_text(text, encoding="utf-8")
        return load_thermometer(tmp_path / "sprt.toml")

    return run


@pytest.mark.parametrize(
    "text",
    [
        CERTIFICATE,
        CERTIFICATE.upper(),
        """serial = 417
        Rtpw = "25.618 327"
        a4 = "−1,613 025 8 E-04"
        B4 = 7.4373262e-6
        a_7 = -1.9948318e-4
        b7 = -1.3323309e-6
        c7 = -4.6999653e-6
        d = 0""",
        """Serial = "x"
        [Subrange.4]
        "R(273.16 K)" = 25.618327
        a4 = -1.6130258e-4
        b4 = 7.4373262e-6
        [subrange7]
        "R(0.01 °C)" = 25.618327
        A7 = -1.9948318e-4
        B = -1.3323309e-6
        c7 = -4.6999653e-6
        d = 0.0""",
        """serial = "x"
        R0.01 = 25.618327
        subrange = { 4 = {}, 7 = {} }
        [Fixed-Points]
        argon.W = 0.21599515
        HG.w = 0.84416744
        Tin.w = 1.89261521
        zn.r_ohm = 65.8027987
        al.w = 3.37546422""",
    ],
    ids=["plain", "capitals", "loose coefficients", "numbered in tables", "solved from points"],
)
def test_every_spelling_gives_the_certificates_temperatures(load, text):
    thermometer = load(text)
    assert thermometer.t90_c([25.618327 * w for w in POINTS.values()]) == pytest.approx(
        list(POINTS), abs=5e-6
    )
    assert thermometer.limits_c == (-189.3442, 660.323)


def test_coefficients_without_a_subranges_digit_find_their_subrange(load):
    thermometer = load(
        SHORT + "c1 = 3e-6\na3 = -3e-4\nb3 = -4e-5\nd = 6e-6\na6 = 0\nb6 = 0\nc6 = 0\nw660 = 3.376"
    )
    stated = {number: table.stated() for number, table in thermometer.certificate.subrange.items()}
    assert stated == {3: {"a": -3e-4, "b": -4e-5, "c1": 3e-6}, 6: {"a": 0, "b": 0, "c": 0, "d": 6e-6}}
    assert thermometer.certificate.fixed_points["Al"].w == 3.376


@pytest.mark.parametrize(
    "keys",
    [
        "",
        "A = 3.9083e-3\nB = -5.775e-7\nC = -4.183e-12",
        'alpha = 0.00385055\n"δ" = 1.499786\nBeta = 0.108634',
    ],
)
def test_an_industrial_sensor_in_each_spelling(load, keys):
    thermometer = load(f'serial = "x"\n[CVD]\nR0 = 100\nclass = "b"\n{keys}')
    assert thermometer.t90_c([138.5055, 60.25584]) == pytest.approx([100, -100], abs=1e-5)


@pytest.mark.parametrize("name", ["sprt.toml", "pt100.toml"])
def test_the_examples_load(name):
    assert load_thermometer(ROOT / "config" / name).serial.startswith("EXAMPLE")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SHORT, "no calibration is given"),
        (SHORT + "[subrange.8]", "subrange.8: it has no coefficients.* Sn, Zn"),
        (SHORT + "[subrange.12]", "subrange.12: a sub-range is a table"),
        (SHORT + "a7 = 1e-4\nb7 = 1e-6", "subrange.7: .* add c"),
        (SHORT + "[subrange.8]\na = 1e-4\nb = 0\nc = 1e-6", "takes a, b, not c"),
        (SHORT + "[subrange.5]\na4 = 1e-4\nb4 = 1e-6", "its digit names sub-range 4"),
        (SHORT + "a8 = 1e-4\n[subrange.8]\na = 2e-4\nb = 0", "a is given twice"),
        (SHORT + "Rtpw = 25.6\na10 = 0", "r_tpw_ohm is given twice"),
        (SHORT + "a = -1e-4\nb = 1e-6", "does not say which sub-range"),
        ('serial = "x"\nR0 = 25.5\na10 = 0', "10 mK apart"),
        (SHORT + "a8 = 3.9083e-3\nb8 = -5.775e-7", "is a Callendar-Van Dusen A"),
        (SHORT + "a4 = 3.9083e-3\nb4 = 5.775e-7", "is a Callendar-Van Dusen A"),
        (SHORT + "a8 = 3.85055e-3\nb8 = 1.4998", "is a Callendar-Van Dusen A"),
        (SHORT + "a8 = -1.99\nb8 = -1.33", "check their"),
        (SHORT + "a10 = -0.2", "not those of a platinum thermometer"),
        (SHORT + "a10 = nan", "not a finite number"),
        (SHORT + "a10 = true", "not a number"),
        (SHORT + "a10 = 0\nmin_c = 200", "none of it lies between"),
        (SHORT + "a10 = 0\n[fixed_points]\nSn.w = 1.6098", "fixed_points.Sn: W = 1.6098, where platinum"),
        (SHORT + "a10 = 0\n[fixed_points]\nSn.t90_c = 505.078", "give it in °C"),
        (SHORT + "a10 = 0\n[fixed_points]\nSn = {w = 1.89, r_ohm = 48.2}", "keep one"),
        (SHORT + "a10 = 0\n[[water_point]]\ntime = 2025-01-01\nr_ohm = 25.05", "over 0.5 K"),
        (SHORT + "a10 = 0\n[[water_point]]\ntime = 2025-01-01T10:00:00\nr_ohm = 25.5", "no time zone"),
        (SHORT + "a10 = 0\n" + "[[water_point]]\ntime = 2025-01-01\nr_ohm = 25.5\n" * 2, "same time"),
        (SHORT + "a7 = 0\nb7 = 0\nc7 = 0\n[uncertainty]\nfixed_point_correlation = -0.6", "at least -0.500"),
        (SHORT + "a10 = 0\n[uncertainty.terms.noise]\nu_mk = 1", "already a name"),
        (SHORT + "[cvd]\nr0_ohm = 100", "keep one kind"),
        ('serial = "x"\n[cvd]\nr0_ohm = 100\na = -1.9e-2\nb = -2e-4', "put ITS-90 coefficients"),
        ('serial = "x"\n[cvd]\nr0_ohm = 100\nalpha = 0.00385\ndelta = 0.108\nbeta = 1.5', "swapped"),
        ('serial = "x"\n[cvd]\nr0_ohm = 100\na = 3.9e-3', "give a and b"),
        ('serial = "\\u001b[2J"\nr_tpw_ohm = 25.5\na10 = 0', "printable"),
    ],
)
def test_a_mistake_is_refused_with_its_place_and_cause(load, text, message):
    with pytest.raises(BadInput, match=f"sprt.toml: .*{message}"):
        load(text)


def test_all_problems_are_listed_at_once(load):
    text = """
    curent_ma = 1
    expires = "soon"
    [subrange.4]
    a = 3.9083e-3
    b = -5.775e-7
    [subrange.7]
    a = 1e-4
    [fixed_points]
    Sm = {}
    Zn = { expanded_u_mk = -1 }
    """
    with pytest.raises(BadInput) as error:
        load(text)
    places = sorted(problem.split(": ")[1] for problem in error.value.problems)
    assert places == [
        "curent_ma", "expires", "fixed_points.Sm", "fixed_points.Zn.expanded_u_mk", "r_tpw_ohm", "serial",
        "subrange.4", "subrange.7",
    ]  # fmt: skip


def test_a_misspelt_key_does_not_hide_a_wrong_value(load):
    with pytest.raises(BadInput) as error:
        load(SHORT + "curent_ma = 1\na10 = -0.2")
    assert len(error.value.problems) == 2
