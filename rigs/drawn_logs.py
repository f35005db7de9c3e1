"""Logs of random layout and damage, drawn from a seeded generator."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from daq.files.tables import TableOptions
from daq.reading import FIELDS, Reading, csv_line

BERLIN = ZoneInfo("Europe/Berlin")
START = datetime(2025, 10, 25, 23, 20, tzinfo=UTC).timestamp()  # summer time ends 100 minutes later


def local(spelling):
    return lambda time: [datetime.fromtimestamp(time, BERLIN).strftime(part) for part in spelling.split("|")]


CLOCKS = [
    (["time"], local("%Y-%m-%dT%H:%M:%S.%f%z")),
    (["time"], local("%d.%m.%Y %H:%M:%S")),
    (["time"], local("%m/%d/%Y %I:%M:%S %p")),
    (["time"], local("%Y%m%dT%H%M%S")),
    (["Date", "Time"], local("%Y-%m-%d|%H:%M:%S")),
    (["Date", "Time", "Fractional Seconds"], local("%m/%d/%Y|%H:%M:%S|0.%f")),
    (["time"], local("%H:%M:%S")),
    (["time"], lambda time: [f"{time:.2f}"]),
    (["date"], lambda time: [f"{time / 86400 + 25569:.8f}"]),
    (["elapsed (s)"], lambda time: [f"{time - START:.2f}"]),
    (["time"], lambda time: [f"{20 + (time - START) // 1200:.0f}:{(time - START) % 1200 // 20:02.0f}:00"]),
    ([], lambda time: []),
]
VALUES = [
    (["R (Ω)"], lambda r, pick: [f"{r:.7f}"], {}),
    (["R (kΩ)"], lambda r, pick: [f"{r / 1e3:.9E}"], {}),
    (["value"], lambda r, pick: [f"{r:.7f} Ω"], {"column": "value"}),
    (["W"], lambda r, pick: [f"{r / 25.5:.9f}"], {}),
    (["ratio"], lambda r, pick: [f"{r / 100:.9f}"], {"reference_ohm": 100.0}),
    (["R", "current_ma"], lambda r, pick: [f"{r:.7f}", pick(["1.0"] * 5 + ["1.4142", ""])], {}),
    (["R", "channel"], lambda r, pick: [f"{r:.7f}", pick("1112")], {"where": "channel=1"}),
    (["R", "channel"], lambda r, pick: [f"{r:.7f}", "1"], {}),
    (["Reading", "Unit"], lambda r, pick: [f"{r:.7f}", pick(["Ohm"] * 9 + ["kOhm", "Volt DC"])], {}),
    (["R", "note"], lambda r, pick: [f"{r:.7f}", pick(["", "ok", '"a;b,c"', '"two\nlines"', '5" in'])], {}),
]
CELLS = ["", "OVLD", "nan", "9.9E37", "1e99", "-1", "2_8", " 28.5 ", "２８", "2025-02-30", "25:61:00", '"']


def damaged(lines, separator, draw):
    """As crashes, restarts and people leave a file."""
    head, lines = lines[:4], list(lines)
    for _ in range(draw.randrange(8)):
        at = draw.randrange(4, len(lines))
        cells = lines[at].split(separator)
        cells[draw.randrange(len(cells))] = draw.choice(CELLS)
        torn = lines[at][: draw.randrange(len(lines[at]) + 1)]
        others = [[""], ["# note"], [f"Mean{separator}28.1"], head[:3], [torn], [torn + lines[at]]]
        lines[at : at + 1] = draw.choice([[separator.join(cells)]] * 4 + others)
    text = "\n".join(lines) + "\n"
    return text[: len(text) - draw.choice([0, 0, 1, 2, 5, 11])]


def foreign_log(draw):
    (clock_names, clock), (value_names, value, options) = draw.choice(CLOCKS), draw.choice(VALUES)
    separator, quote = draw.choice(",;\t"), draw.choice(["", "", '"'])
    lines = ["Logger 7", f"Interval{separator}60.5", separator.join(clock_names + value_names)]
    r_ohm = 28.0
    for index in range(draw.randrange(20, 150)):
        r_ohm = r_ohm + draw.gauss(0, 1e-5) if draw.random() > 0.05 else draw.uniform(4, 70)
        cells = [quote + cell + quote for cell in clock(START + 90.25 * index)] + value(r_ohm, draw.choice)
        lines.append(separator.join(cells))
    text = damaged(lines, separator, draw)
    comma = separator == ";" and draw.random() < 0.5 and "%d." not in text and "25.10" not in text
    return text.replace(".", ",") if comma else text, TableOptions(time_zone=BERLIN, **options)


def own_log(draw):
    lines = [csv_line([*FIELDS, "t68_c"])[:-1]]
    for index in range(draw.randrange(20, 80)):
        reading = Reading(START + index / 3, "lab", "-bath", index, "no_reply", extra={"t68_c": None})
        if draw.random() > 0.1:
            t90_c = draw.gauss(25, 1e-3)
            reading = reading._replace(status="ok", valid=1, t90_c=t90_c, u_mk=1e-5, extra={"t68_c": t90_c})
        lines.append(
            csv_line(reading._replace(thermometer=draw.choice(["a", "=b, c"])).record().values())[:-1]
        )
    return damaged(lines, ",", draw)
