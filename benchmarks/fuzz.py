"""Fuzzes the readers of tables and settings with atheris, starting from the project's own samples.

Run it as `python -m benchmarks.fuzz tables|workbooks|settings SECONDS FOLDER`, with atheris installed.
An input may only be read or refused with BadInput, within 10 s and 1500 MB. A table must also give the same
samples and messages in batches as row by row. Inputs that fail are kept in the folder.
"""

import contextlib
import io
import random
import sys
import warnings
import zipfile
from datetime import date, time, timedelta
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["daq"]):
    from daq.errors import BadInput
    from daq.files import load_thermometer, text
    from daq.files.points import read_points
    from daq.files.sample_batches import read_sample_batches, read_temperature_batches
    from daq.files.samples import read_samples
    from daq.files.tables import TableOptions, batches
    from daq.log.reader import is_log, read_batches, read_readings
    from daq.station.loader import load_station

from openpyxl import Workbook

from rigs.drawn_logs import foreign_log, own_log
from rigs.saved_tables import CASES, LABELLED, SAME, SCANS, SEGMENTS
from rigs.support import ROOT

_SHEET = "xl/worksheets/sheet1.xml"
_OPTIONS = [{}] * 4 + [
    {"quantity": "ohm"},
    {"where": "1=ref"},
    {"date": date(2025, 3, 14), "date_order": "dmy"},
]


def outcome(read):
    text.encoding_of.cache_clear()
    with contextlib.redirect_stderr(io.StringIO()) as messages:
        try:
            return read(), messages.getvalue()
        except BadInput as error:
            return None, str(error)


def read_table(path, data):
    path.write_bytes(data)
    options = TableOptions(column=[None, None, "1", "2"][len(data) % 4], **_OPTIONS[len(data) % 7])
    batches.CHARACTERS = [60, 10**6, 10**6][len(data) % 3]
    if outcome(lambda: is_log(path))[0]:
        by_rows = outcome(lambda: list(read_readings(path)))
        by_batches = outcome(lambda: [reading for batch in read_batches(path) for reading in batch])
    elif len(data) % 5 == 0:
        outcome(lambda: list(read_temperature_batches(path, options, True, False)))
        outcome(lambda: read_points([path]))
        return
    else:
        by_rows = outcome(lambda: list(read_samples(path, options, r_tpw_ohm=lambda _: 25.0)))
        found = read_sample_batches(path, options, lambda _: 25.0, False, False)
        by_batches = outcome(lambda: [sample for batch in found for sample in batch.samples()])
    assert by_rows == by_batches, (by_rows, by_batches)


def table_samples():
    yield from (path.read_bytes() for path in CASES.iterdir() if path.suffix != ".toml")
    yield from (t if isinstance(t, bytes) else t.encode() for t in (*SAME.values(), *SEGMENTS.values()))
    yield from (text.encode() for text in (*LABELLED, *SCANS))
    yield from (foreign_log(random.Random(seed))[0].encode()[:700] for seed in range(40))
    yield from (own_log(random.Random(seed)).encode()[:1200] for seed in range(5))


def workbook_parts():
    book = Workbook()
    for line in (CASES / "keithley_buffer.csv").read_text().splitlines()[8:]:
        book.active.append([float(c) if c.replace(".", "").isdigit() else c for c in line.split(",")[:3]])
    book.active["D2"], book.active["D2"].number_format = 45730.4, "yyyy-mm-dd hh:mm"
    book.active.append([time(9, 0, 1), timedelta(hours=25.5), True, "#N/A", "=B2"])
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def read_workbook(path, data, parts):
    """The input is the sheet's XML, since a change to the zip archive only breaks its checksum."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in (parts | {_SHEET: data}).items():
            archive.writestr(name, part)
    outcome(lambda: list(read_samples(path)))


def read_settings(path, data):
    path.write_bytes(data)
    outcome(lambda: (load_station if b"[instruments" in data else load_thermometer)(path))


def settings_samples(folder):
    for path in (*ROOT.glob("config/*.toml"), *ROOT.glob("tests/fixtures/*/*.toml")):
        (folder / path.name).write_bytes(data := path.read_bytes())  # a station names its thermometers
        yield b"\n".join(line.partition(b" #")[0] for line in data.split(b"\n") if line[:1] != b"#")


def main(kind, seconds, folder):
    folder, parts = Path(folder), workbook_parts()
    (corpus := folder / kind).mkdir(parents=True, exist_ok=True)
    read, samples = {
        "tables": (read_table, table_samples()),
        "workbooks": (lambda path, data: read_workbook(path, data, parts), [parts[_SHEET]]),
        "settings": (read_settings, settings_samples(folder)),
    }[kind]
    for index, sample in enumerate(samples):
        (corpus / f"sample-{index}").write_bytes(sample)
    warnings.simplefilter("error", RuntimeWarning)  # numpy's would reach the user's terminal
    caps = [f"-max_total_time={seconds}", "-timeout=10", "-rss_limit_mb=1500", "-max_len=4096"]
    arguments = [sys.argv[0], corpus, *caps, "-print_final_stats=1", f"-artifact_prefix={folder}/{kind}-"]
    atheris.Setup(list(map(str, arguments)), lambda data: read(folder / f"{kind}.input", data))
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
