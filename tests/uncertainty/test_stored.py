"""The spellings that released files hold, as values and back."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from daq.uncertainty import sources
from daq.uncertainty.contributions import Contribution, combination
from daq.uncertainty.sources import Source, cell_source, resistor_source
from daq.uncertainty.standards import Standard
from daq.uncertainty.stored import source_from, source_text, unstated_from
from daq.uncertainty.unstated import Unstated

RESISTOR = resistor_source("standard", 100.002, None)


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("uniformity", Source("component", "uniformity")),
        ("resistor_temperature", Source("component", "resistor_temperature")),
        ("resistor standard (100.002 Ω)", RESISTOR),
        ("resistor standard (100.002 Ω): drift", RESISTOR._replace(kind="resistor drift")),
        ("cell Sn-17 (Sn)", cell_source("Sn", "Sn-17")),
        ("reference REF: calibration: Zn cell", cell_source("Zn").of_calibration().of_reference("REF")),
        ("scatter at 2025-06-15T15:09:57Z", Source("scatter", "2025-06-15T15:09:57Z")),
        ("self-heating by hand", Source("heating by hand")),
    ],
)
def test_a_source(text, source):
    assert (source_from(text), source_text(source)) == (source, text)


@pytest.mark.parametrize(
    ("text", "missing"),
    [
        ("cell: give it", Unstated("cell", "give it")),
        ("the reference's drift (minor): a; b", Unstated("drift", "a; b", False, ("reference",))),
        (
            "calibration (minor): its points lack the reference's drift; give it",
            Unstated("drift", "give it", False, ("calibration", "reference")),
        ),
    ],
)
def test_an_unstated_input(text, missing):
    assert (unstated_from(text), str(missing)) == (missing, text)


PIECES = ["reference ", "calibration", ": ", "resistor ", " cell", ": drift", "the reference's ", "; ", "x"]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*PIECES, "its points lack ", " (minor)"]), max_size=8).map("".join))
def test_any_text_is_written_back_as_it_was_so_that_no_calibration_code_changes(start):
    text = start + "x"
    assert (source_text(source_from(text)), str(unstated_from(text))) == (text, text)


def test_a_new_label_changes_neither_a_file_nor_what_is_shared(monkeypatch):
    monkeypatch.setitem(sources._LABELS, "resistor", "the standard {}")
    own = Contribution(source=RESISTOR, u_mk=2)
    stored = Contribution.model_validate({"source": "resistor standard (100.002 Ω)", "u_mk": 2})
    assert own.source.label == "the standard standard (100.002 Ω)"
    assert own.model_dump() == stored.model_dump()
    assert combination((1, [own]), (-1, [stored.with_source(stored.source.of_reference("REF"))])) == ()


def test_standards_are_the_same_by_serial_or_else_by_name():
    cell = Standard(kind="cell", name="Sn", serial="17")
    assert cell.is_same(Standard(name="tin", serial="17"))
    assert cell.is_same(Standard(name="Sn"))
    assert not cell.is_same(Standard(name="Sn", serial="18"))
    assert not cell.is_same(Standard(kind="resistor", name="rs", serial="17"))


def test_a_standard_cannot_expire_before_its_calibration():
    with pytest.raises(ValidationError, match="before the date of the calibration"):
        Standard(name="rs", calibrated=date(2026, 1, 2), expires=date(2026, 1, 1))
