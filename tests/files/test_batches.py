"""Batches of any size must give what the rows give one by one: the same readings, and the same messages."""

import random

import numpy as np
import pytest

from daq.analysis.convert import budgeted_batches, convert_table, reference_resistor
from daq.errors import BadInput
from daq.files import load_thermometer
from daq.files.sample_batches import read_sample_batches
from daq.files.samples import read_samples
from daq.files.tables import TableOptions, batches
from daq.log import batches as log_batches
from daq.log.reader import read_batches, read_readings
from daq.thermometry import ConversionSettings, Converter
from daq.thermometry.batches import BatchConverter
from rigs.drawn_logs import foreign_log, own_log

THERMOMETER = """serial = "s"
r_tpw_ohm = 25.5
current_ma = 1
calibrated = 2025-01-01
subrange.4 = { a = -1e-4, b = 1e-5 }
subrange.8 = { a = -2e-4, b = 1e-5 }
uncertainty = { expanded_u_mk = 1.0, drift_mk_per_year = 0.5 }
water_point = [{ time = 2025-10-26T00:40:00Z, r_ohm = 25.50002, expanded_u_mk = 0.2 }]
"""


def outcome(read, capsys):
    try:
        return read(), capsys.readouterr().err
    except BadInput as error:
        capsys.readouterr()
        return [], str(error)


def flat(reading, budget):
    return {**reading._asdict(), "time": None, "extra": None} | {
        f"{name} mK": u for name, u in budget.items()
    }


@pytest.mark.parametrize("seed", range(40))
def test_a_foreign_log_in_batches_of_any_size(saved, capsys, monkeypatch, tmp_path, seed):
    draw = random.Random(seed)
    text, options = foreign_log(draw)
    path = saved(text)
    (tmp_path / "s.toml").write_text(THERMOMETER)
    heating = {"self_heating_mk_per_ma2": 2.0, "u_self_heating_mk_per_ma2": 0.1} if seed % 2 else {}
    settings = ConversionSettings(inverse=draw.choice(["exact", "approximate"]), **heating)
    converter = Converter(load_thermometer(tmp_path / "s.toml"), settings, None, reference_resistor(options))

    def by_rows():
        return [
            (r, converter.budget_mk() if r.valid else {}) for r in convert_table(path, converter, options)
        ]

    def by_batches():
        found = []
        for batch, budget in budgeted_batches(path, BatchConverter(converter), options, False, False):
            for index, reading in enumerate(batch):
                parts = {name: np.broadcast_to(u_mk, len(batch))[index] for name, u_mk in budget.items()}
                found.append((reading, {name: u_mk for name, u_mk in parts.items() if not np.isnan(u_mk)}))
        return found

    expected, told = outcome(by_rows, capsys)
    for size in (draw.choice([1, 200, 200, 200]), draw.randrange(300, 3000), 10**6):
        monkeypatch.setattr(batches, "CHARACTERS", size)
        found, messages = outcome(by_batches, capsys)
        assert messages == told
        assert [reading.time for reading, _ in found] == [reading.time for reading, _ in expected]
        for one, other in zip(found, expected, strict=True):
            # numpy's logarithm may differ from Python's in its last bit, and so tip a last rounded digit.
            if flat(*one) != flat(*other):
                assert flat(*one) == pytest.approx(flat(*other), abs=2.1e-7)
                assert one[0].t90_c == pytest.approx(other[0].t90_c, abs=1.1e-8)


def test_the_character_that_joins_a_batchs_cells_spoils_only_its_own(saved, capsys):
    path, options = saved('n,R\n"1",28.1\n"2",28\x1f2\n"3",28.3\n'), TableOptions()
    by_rows = outcome(lambda: [sample.r_ohm for sample in read_samples(path)], capsys)
    found = read_sample_batches(path, options, None, False, False)
    assert outcome(lambda: [r for batch in found for r in batch.r_ohm], capsys) == by_rows
    assert by_rows[0] == [28.1, 28.3]


@pytest.mark.parametrize("seed", range(10))
def test_one_of_our_logs_in_batches_of_any_size(saved, capsys, monkeypatch, seed):
    draw = random.Random(seed)
    path = saved(own_log(draw))
    expected = outcome(lambda: list(read_readings(path)), capsys)
    assert len(expected[0]) > 10
    for size in (draw.randrange(1, 500), draw.randrange(500, 5000), 10**6):
        monkeypatch.setattr(log_batches, "_CHARACTERS", size)
        assert outcome(lambda: [r for batch in read_batches(path) for r in batch], capsys) == expected
