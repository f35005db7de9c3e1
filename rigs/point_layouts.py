"""One true calibration, written in the many layouts that laboratories use."""

import csv
import random
from pathlib import Path
from typing import NamedTuple

from openpyxl import Workbook

from daq.calibration.fit import FitOptions, calibrate
from daq.errors import BadInput
from daq.files.point_columns import ColumnChoices
from daq.files.points import read_points

# R0, A and B. The sensors are close enough for a mixture of them to fit well.
SENSORS = {
    "S-1": (100.012, 3.9083e-3, -5.775e-7),
    "S-2": (100.009, 3.9085e-3, -5.78e-7),
    "S-3": (100.016, 3.9081e-3, -5.77e-7),
}
WANTED = "S-2"
_SET_C = (0, 45, 75, 105, 150)
_TRUE_C = (0.213, 45.171, 75.149, 105.232, 150.118)
_TEMPERATURES = [
    "t90_c",
    "t (°C)",
    "Temperature",
    "Reference (°C)",
    "Ref temperature (°C)",
    "T ref (K)",
    "Temperature (°F)",
    "Standard",
    "Bath (°C)",
]
_RESISTANCES = ["r_ohm", "R (Ω)", "Resistance", "R (kΩ)", "Measured (ohm)", "Reading"]
_SERIALS = ["thermometer", "SerialNumber", "S/N", "Probe", "Item", "Prüfling"]
_SET_POINTS = ["Set point (°C)", "Nominal", "Temperature (°C)", "Step"]
_EXTRAS = {
    "Room (°C)": lambda step: 22.1 + step / 10,
    "Operator": lambda step: "AB",
    "Medium": lambda step: ["ethanol", "water", "water", "oil", "oil"][step],
    "Rs (Ω)": lambda step: 100.0003,
    "Note": lambda step: "repeated" if step == 2 else "",
    "Indicated (°C)": lambda step: _TRUE_C[step] + 0.031,
}


class Layout(NamedTuple):
    path: Path
    thermometer: str | None  # as the user gives it at first
    serial: str | None  # with the choices
    choices: ColumnChoices  # that a user who knows the table would give when asked


def _r_ohm(serial, t90_c):
    r0_ohm, a, b = SENSORS[serial]
    return round(r0_ohm * (1 + a * t90_c + b * t90_c**2), 7)


def write_layout(folder, draw):
    shape = draw.choice(["one sensor", "long", "merged", "wide"])
    serials = [WANTED] if shape in ("one sensor", "wide") else list(SENSORS)
    rows = [(serial, step) for serial in serials for step in range(len(_TRUE_C))]
    if shape == "long" and draw.random() < 0.5:
        rows.sort(key=lambda row: row[1])
    temperature, resistance, serial_heading = map(draw.choice, (_TEMPERATURES, _RESISTANCES, _SERIALS))
    scale, zero = (1, 273.15) if "(K)" in temperature else (1.8, 32) if "°F" in temperature else (1, 0)
    unit, ohms = ("kΩ", 1e3) if "kΩ" in resistance else ("Ω", 1)
    in_cells = draw.choice([0, 0, 0.4, 1])  # the share of cells that carry their unit

    def resistances(serial=None):
        values = (round(_r_ohm(serial or own, _TRUE_C[step]) / ohms, 10) for own, step in rows)
        return [f"{value} {unit}" if draw.random() < in_cells else value for value in values]

    columns = {temperature: [round(_TRUE_C[step] * scale + zero, 6) for _, step in rows]}
    if shape == "wide":
        suffix = draw.choice([f" ({unit})", f" / {unit}", ""]) if ohms == 1 else f" ({unit})"
        columns |= {serial + suffix: resistances(serial) for serial in SENSORS}
        resistance = WANTED + suffix
    else:
        columns[resistance] = resistances()
    if len(serials) > 1:
        columns[serial_heading] = [serial for serial, _ in rows]
    if draw.random() < 0.4:
        columns[draw.choice(_SET_POINTS)] = [_SET_C[step] for _, step in rows]
    if draw.random() < 0.3:
        columns[draw.choice(["Point", "No."])] = [step + 1 for _, step in rows]
    for heading in draw.sample(list(_EXTRAS), draw.choice([0, 0, 1, 2])):
        columns[heading] = [_EXTRAS[heading](step) for _, step in rows]
    headings = draw.sample(list(columns), len(columns)) if draw.random() < 0.5 else list(columns)
    titles = draw.choice([[], [], [["Calibration of March 2025"], []]])
    table = [*titles, headings, *map(list, zip(*map(columns.get, headings), strict=True))]
    merged = headings.index(serial_heading) if shape == "merged" else None
    path = _save(folder, table, len(titles) + 1, merged, draw)
    asked = WANTED if shape != "one sensor" and draw.random() < 0.8 else None
    return Layout(path, asked, WANTED if len(serials) > 1 else None, ColumnChoices(resistance, temperature))


def _save(folder, table, first, merged, draw):
    """`merged` is the column whose cells are merged down each sensor's rows, from the row `first` on."""
    starts = range(first, len(table), len(_TRUE_C)) if merged is not None else ()
    for start in starts:
        for row in table[start + 1 : start + len(_TRUE_C)]:
            row[merged] = None
    if draw.random() < (0.7 if starts else 0.1):
        book = Workbook()
        for row in table:
            book.active.append(row)
        for start in starts:
            book.active.merge_cells(None, start + 1, merged + 1, start + len(_TRUE_C), merged + 1)
        book.save(path := folder / "points.xlsx")
        return path
    separator = draw.choice(",;\t")
    mark = "," if separator == ";" else "."
    with (path := folder / "points.csv").open("w", encoding="utf-8", newline="") as file:
        cells = [
            [str("" if cell is None else cell).replace(".", mark) for cell in row] for row in table[first:]
        ]
        csv.writer(file, delimiter=separator).writerows([*table[:first], *cells])
    return path


def outcome(path, thermometer, choices=None):
    """Gives "true", "other", or the words of the refusal."""
    try:
        points = read_points([path], None, None, thermometer, choices)
        cvd = calibrate(points, FitOptions("S", cvd=True)).thermometer.certificate.cvd
    except BadInput as refusal:
        return str(refusal)
    worst_ohm = max(
        abs(cvd.r0_ohm * (1 + cvd.a * t + cvd.b * t**2) - _r_ohm(WANTED, t)) for t in (0, 75, 150)
    )
    return "true" if worst_ohm < 1e-6 else "other"


def trials(folder, count):
    """For each layout: the outcome at first, and after a refusal that with the columns named."""
    for seed in range(count):
        layout = write_layout(folder, random.Random(seed))
        first = outcome(layout.path, layout.thermometer)
        yield (
            seed,
            first,
            first if first in ("true", "other") else outcome(layout.path, layout.serial, layout.choices),
        )
