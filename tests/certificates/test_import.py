"""Other laboratories' DCCs. The figures are those of PTB's sample of a Pt100 (good practice 1.2, 2022)."""

from decimal import Decimal

import pytest

from daq.files import load_thermometer
from daq.files.dcc.units import RESISTANCE, TEMPERATURE, parse_unit, per_kelvin
from daq.thermometry import Converter

T90_C = "-0.001 10.001 20.001 29.999 39.999 49.999 60.000 30.001 0.001"
R_OHM = "100.0220 103.9329 107.8300 111.7130 115.5841 119.4422 123.2880 111.7131 100.0224"
U_OHM = "0.0039 0.0041 0.0042 0.0044 0.0045 0.0047 0.0048 0.0044 0.0039"
BASE_OHM = r"\kilogram\metre\tothe{2}\ampere\tothe{-2}\second\tothe{-3}"


def column(values, unit, ref_type="", u="", k=2, probability=0.95):
    stated = u and (
        f"<s:expandedUncXMLList><s:uncertaintyXMLList>{u}</s:uncertaintyXMLList>"
        f"<s:coverageFactorXMLList>{k}</s:coverageFactorXMLList>"
        f"<s:coverageProbabilityXMLList>{probability}</s:coverageProbabilityXMLList></s:expandedUncXMLList>"
    )
    return (
        f'<quantity refType="{ref_type}"><s:realListXMLList><s:valueXMLList>{values}</s:valueXMLList>'
        f"<s:unitXMLList>{unit}</s:unitXMLList>{stated}</s:realListXMLList></quantity>"
    )


def real(value, unit, label="", more=""):
    inside = f"<s:label>{label}</s:label><s:value>{value}</s:value><s:unit>{unit}</s:unit>{more}"
    return f"<quantity><s:real>{inside}</s:real></quantity>"


REFERENCE = column(T90_C, r"\degreecelsius", "basic_referenceValue")
MEASURED = column(R_OHM, BASE_OHM, "basic_measuredValue", U_OHM)
TABLE = f"<list>{REFERENCE}{MEASURED}</list>"
R0, A = real(100.0225, r"\ohm", "R0"), real(0.0039155, r"\kelvin\tothe{-1}", "A")
B = real("-6.469E-07", r"\kelvin\tothe{-2}", "B")
COEFFICIENTS = f"<list>{R0}{A}{B}</list>"
SERIAL = "<identification><issuer>manufacturer</issuer><value>P-7</value></identification>"
CURRENT = real(1, r"\milli\ampere")


def dcc(data, version="3.1.1", identifications=SERIAL, more=""):
    return f"""<digitalCalibrationCertificate xmlns="https://ptb.de/dcc" xmlns:s="https://ptb.de/si"
    schemaVersion="{version}"><administrativeData><coreData><uniqueIdentifier>77</uniqueIdentifier>
    <endPerformanceDate>2026-03-02+01:00</endPerformanceDate></coreData>
    <items><item><identifications>{identifications}</identifications></item></items></administrativeData>
    <measurementResults><measurementResult>{more}<influenceConditions><influenceCondition><data>{CURRENT}</data>
    </influenceCondition></influenceConditions><results><result><data>{data}</data></result></results>
    </measurementResult></measurementResults></digitalCalibrationCertificate>"""


@pytest.fixture
def run(t90, tmp_path):
    def run(text, *options, encoding="utf-8"):
        (tmp_path / "c.xml").write_text(text, encoding=encoding)
        return t90("import", tmp_path / "c.xml", "--output", tmp_path / "t.toml", *options)

    return run


@pytest.fixture
def imported(run, tmp_path):
    def imported(text, *options, **saved):
        outcome = run(text, *options, **saved)
        assert outcome.status == 0, outcome.err
        return load_thermometer(tmp_path / "t.toml"), outcome.out + outcome.err

    return imported


def stated_mk(thermometer):
    return [point.expanded_u_mk for point in thermometer.certificate.comparison_point]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_coefficients_and_points(imported, encoding):
    thermometer, printed = imported(dcc(TABLE + COEFFICIENTS), encoding=encoding)
    certificate = thermometer.certificate
    assert (certificate.cvd.r0_ohm, certificate.cvd.a, certificate.cvd.b) == (100.0225, 0.0039155, -6.469e-7)
    assert (thermometer.serial, thermometer.current_ma, str(certificate.calibrated)) == (
        "P-7",
        1,
        "2026-03-02",
    )
    assert thermometer.limits_c == (0, 60)
    # 3.9 mΩ over R0·A, and 4.8 mΩ over R0·(A + 120·B).
    assert stated_mk(thermometer)[0:7:6] == pytest.approx([9.958, 12.504], abs=1e-3)
    assert Converter(thermometer).budget_at(30).expanded_u_mk > 0.0044 / 0.3878e-3
    assert "would not verify" in printed
    assert "warning" not in printed


def test_points_alone_are_fitted(imported):
    thermometer, printed = imported(dcc(TABLE))
    assert thermometer.r_ohm(45) == pytest.approx(
        100.0225 * (1 + 0.0039155 * 45 - 6.469e-7 * 45**2), abs=3e-4
    )
    assert stated_mk(thermometer)[0] == pytest.approx(9.96, abs=0.01)
    assert "t90 fitted these" in printed
    assert thermometer.certificate.calibration.software is None


def test_points_alone_can_be_fitted_to_a_subrange(imported):
    thermometer, _ = imported(dcc(TABLE), "--subrange", 9)
    assert [curve.number for curve in thermometer.curves] == [9]
    assert thermometer.t90_c(115.5841) == pytest.approx(39.999, abs=0.002)


def test_a_table_by_rows_with_the_symbols_in_latex(imported):
    def row(t90_c, r_ohm, u_ohm):
        lines = rf"<content>{t90_c}</content><content>\degreeCelsius</content>"
        stated = (
            f"<s:expandedUnc><s:uncertainty>{Decimal(u_ohm) / 1000}</s:uncertainty><s:coverageFactor>2.0"
            "</s:coverageFactor><s:coverageProbability>0.95</s:coverageProbability></s:expandedUnc>"
        )
        ohms = real(Decimal(r_ohm) / 1000, r"\kilo\ohm", more=stated)
        return f"<list><quantity><noQuantity>{lines}</noQuantity></quantity>{ohms}</list>"

    rows = "".join(map(row, T90_C.split(), R_OHM.split(), U_OHM.split()))
    latex = "<quantity><description><formula><latex>R_{0}</latex></formula></description>"
    thermometer, _ = imported(dcc(rows + R0.replace("R0", "").replace("<quantity>", latex) + A + B, "3.0.0"))
    assert (thermometer.certificate.cvd.r0_ohm, len(thermometer.points)) == (100.0225, 9)
    assert stated_mk(thermometer)[0] == pytest.approx(9.958, abs=1e-3)


@pytest.mark.parametrize(
    ("reference", "measured", "expected_mk"),
    [
        (column(T90_C, r"\degreecelsius", u=0.02), column(R_OHM, r"\ohm"), 20),
        (column(T90_C, r"\degreecelsius", u=0.02), MEASURED, 22.342),
        (column(T90_C, r"\degreecelsius", u=0.03, k=3, probability=0.9973), column(R_OHM, r"\ohm"), 20),
        (column(T90_C, r"\degreecelsius", u=0.03, k=2.87), column(R_OHM, r"\ohm"), 30),
        (column(T90_C, r"\degreecelsius", u=0.033, k=1.65), column(R_OHM, r"\ohm"), 40),
        (
            REFERENCE + column("0 " * 9, r"\milli\kelvin", "basic_measurementError", 25),
            column(R_OHM, r"\ohm"),
            25,
        ),
    ],
)
def test_the_uncertainty_is_found_wherever_it_is_stated(reference, measured, expected_mk, imported):
    thermometer, _ = imported(dcc(f"<list>{reference}{measured}</list>{COEFFICIENTS}"))
    assert stated_mk(thermometer)[0] == pytest.approx(expected_mk, abs=1e-3)


def test_an_uncertainty_in_another_table_counts(imported):
    errors = column("0 0", r"\kelvin", "basic_measurementError", "0.05 0.03")
    thermometer, _ = imported(dcc(f"{TABLE}<list>{errors}</list>{COEFFICIENTS}"))
    assert stated_mk(thermometer) == pytest.approx([50] * 9, abs=1e-3)


def test_a_scatter_about_the_coefficients_reaches_u(imported):
    scattered = MEASURED.replace("111.7130", "111.7230").replace("111.7131", "111.7031")
    thermometer, _ = imported(dcc(f"<list>{REFERENCE}{scattered}</list>{COEFFICIENTS}"))
    assert Converter(thermometer).budget_at(30).expanded_u_mk > 0.01 / 0.3878e-3


def test_what_is_not_stated_is_said(imported):
    named = "<usedMethods><usedMethod><norm>DIN EN 60751</norm></usedMethod></usedMethods>"
    signature = '<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"/>'
    thermometer, printed = imported(dcc(COEFFICIENTS, more=named + signature).replace(CURRENT, ""))
    for words in ("no points", "no uncertainty", "add current_ma", "signed, but t90 does not verify"):
        assert words in printed
    assert any(line.startswith("calibration:") for line in Converter(thermometer).unstated())


@pytest.mark.parametrize("day", ["1957-08-13", "2999-01-01", "0001-01-01", "13.08.2021", "2021-02-30"])
def test_an_odd_date_is_left_out_with_a_warning(day, imported):
    thermometer, printed = imported(dcc(TABLE + COEFFICIENTS).replace("2026-03-02+01:00", day))
    assert thermometer.certificate.calibrated is None
    assert f"warning: its last day of work, '{day}', cannot be right" in printed


def test_a_recalibration_before_the_work_is_left_out(imported):
    due = '<statement refType="basic_recalibration"><date>2025-01-01</date></statement>'
    thermometer, printed = imported(dcc(TABLE + COEFFICIENTS).replace("</items>", "</items>" + due))
    assert (thermometer.expires, "day of recalibration" in printed) == (None, True)


@pytest.mark.parametrize("values", [("-4.2e-12", 0), ("0.0", "-4.2e-12")])
def test_a_second_c_of_zero_is_for_the_other_side(values, imported):
    both = "".join(real(value, r"\kelvin\tothe{-4}", "C") for value in values)
    assert imported(dcc(TABLE + COEFFICIENTS + both))[0].certificate.cvd.c == -4.2e-12


@pytest.mark.parametrize(
    "words", [r"U = \SI{+-0.07}{\degreeCelsius}", "Die Messunsicherheit der Kennlinie ist 70 mK.", "±0,07 °C"]
)
def test_a_u_that_is_only_in_a_text_is_shown_with_its_key(words, imported, tmp_path):
    texts = (
        f"<formula><latex>{words}</latex></formula><text><content>Uncertainty is for k = 2.</content></text>"
    )
    _, printed = imported(dcc(TABLE + COEFFICIENTS + texts))
    assert "from the points alone" in printed
    assert [line.endswith(words) for line in printed.splitlines() if "may state" in line] == [True]
    path = tmp_path / "t.toml"
    typed = "\n[uncertainty.terms.curve]\nexpanded_u_mk = 70\n"
    path.write_text(path.read_text(encoding="utf-8") + typed, encoding="utf-8")
    assert 70 <= Converter(load_thermometer(path)).budget_at(30).expanded_u_mk < 72


LAUGHS = '<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>'
REFUSED = {
    "miss the point at 60": dcc(TABLE + COEFFICIENTS.replace("0.0039155", "0.0039255")),
    "B twice": dcc(TABLE + COEFFICIENTS + B.replace("6.469", "5.775")),
    "C twice": dcc(
        TABLE + COEFFICIENTS + "".join(real(c, r"\kelvin\tothe{-4}", "C") for c in (1e-12, 2e-12))
    ),
    "but not B": dcc(TABLE + R0 + A),
    "not its unit": dcc(TABLE + real("-1.2e-4", r"\one", "a")),
    "neither names the equation": dcc(COEFFICIENTS),
    "2 tables": dcc(TABLE + TABLE),
    "which of 2 columns": dcc(f"<list>{column(T90_C, chr(92) + 'degreecelsius') * 2}{MEASURED}</list>"),
    "(9 values in \\banana)": dcc(TABLE.replace(BASE_OHM, r"\banana")),
    "without a coverage factor": dcc(
        f"<list>{REFERENCE}{MEASURED}{column(U_OHM, BASE_OHM, 'uncertainty')}</list>"
    ),
    "neither coefficients nor a table": dcc(TABLE.replace("basic_referenceValue", "basic_measuredValue")),
    "does not know the equation of 'a8'": dcc(TABLE + real("-1.2e-4", r"\one", "a8")),
    "its items have 'P-7'": dcc(TABLE, identifications=SERIAL.replace("manufacturer", "customer")),
    "different lengths": dcc(TABLE.replace(" 30.001 0.001", "")),
    "2 uncertainties for 9 values": dcc(TABLE.replace(U_OHM, "1 2")),
    "'NaN' is not a number": dcc(TABLE.replace("100.0220", "NaN")),
    "give --serial": dcc(TABLE, identifications=SERIAL * 2),
    "schema version is '2.4.0'": dcc(TABLE, "2.4.0"),
    "it is no DCC": "<html/>",
    "cannot be read as XML": dcc(TABLE)[:-20],
    "expands no entities": LAUGHS + dcc("&b;"),
    "DOCTYPE": '<!DOCTYPE x SYSTEM "absent.dtd">' + dcc(TABLE),
    "more than 64 deep": dcc("<list>" * 70 + "</list>" * 70),
    "more than 200,000 elements": dcc("<list/>" * 200_000),
    "larger than 20 MB": dcc(" " * 20_000_000),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_would_be_a_guess_is_refused(cause, run, tmp_path):
    outcome = run(REFUSED[cause])
    assert (outcome.status, cause in outcome.err, (tmp_path / "t.toml").exists()) == (2, True, False), (
        outcome.err
    )


@pytest.mark.parametrize("name", ["typical", "extensive"])
def test_ptbs_indicating_thermometers_are_refused_with_what_they_do_hold(name, run, shared_data):
    outcome = run((shared_data / f"dcc/dcc_gp_temperature_{name}_v12.xml").read_text(encoding="utf-8"))
    assert outcome.status == 2
    assert (
        r"nor a table of resistance against temperature; its results are 'Reference value' (5 values"
        in outcome.err
    )


@pytest.mark.parametrize(
    ("spelling", "dimension", "scale"),
    [
        (BASE_OHM, RESISTANCE, "1"),
        (r"\kilogram\metre\tothe{2}\second\tothe{-3}\ampere\tothe{-2}", RESISTANCE, "1"),
        (r"\milli\volt\per\micro\ampere", RESISTANCE, "1000"),
        (r"\milli\kelvin", TEMPERATURE, "0.001"),
        (r"\milli\kelvin\tothe{-2}", per_kelvin(2), "1e6"),
        (r"\ohm\per\ohm\degreecelsius", per_kelvin(1), "1"),
    ],
)
def test_units_are_parsed(spelling, dimension, scale):
    assert parse_unit(spelling) == (dimension, Decimal(scale), False)
