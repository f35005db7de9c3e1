from datetime import date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from daq.errors import BadInput
from daq.files.sample_batches import read_sample_batches
from daq.files.samples import read_samples
from daq.files.tables import TableOptions
from daq.reading import time_text

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.fixture
def times(samples):
    def read(*cells, heading="time", **options):
        text = f"{heading};R\n" + "".join(f"{cell};25.5\n" for cell in cells)
        return [time_text(s.time).replace(".000000", "") for s in samples(text, timed=True, **options)]

    return read


@pytest.mark.parametrize(
    "cell",
    [
        "2025-02-25T15:37:24Z",
        "2025-02-25 08:37:24-07:00",
        "2025-02-25 16:37:24 +0100",
        "2025/02/25 15:37:24",
        "25.02.2025 15:37:24",
        "25.2.25 15:37:24,000",
        "25/02/2025 15:37:24",
        "2/25/2025 3:37:24 PM",
        "2/25/2025 15:37:24:000",
        "25 Feb 2025 15:37:24",
        "25-FEB-2025 15:37:24 UTC",
        "Tuesday, February 25, 2025 3:37:24\u202fp.m.",
        "2025-02-25 16:37:24 UTC+01:00",
        "2025-02-25 21:07:24 GMT+530",
        "20250225T153724Z",
        "2025-02-25_15-37-24",
        "Tue Feb 25 15:37:24 2025",
        "1740497844",
        "1740497844000",
    ],
)
def test_spellings_of_one_moment(times, cell):
    assert times(cell) == ["2025-02-25T15:37:24Z"]


def test_midnight_and_noon_on_a_twelve_hour_clock(times):
    assert times("2/25/2025 12:30 AM", "2/25/2025 12:30 PM") == [
        "2025-02-25T00:30:00Z",
        "2025-02-25T12:30:00Z",
    ]


@pytest.mark.parametrize("heading", ["Date;Time", "Time;Date", "Date;n;Time"])
def test_date_and_time_in_two_columns(times, heading):
    cells = heading.replace("Date", "25.02.2025").replace("Time", "15:37:24").replace("n", "1")
    for name in (None, "Date", "Time"):
        assert times(cells, heading=heading, time_column=name) == ["2025-02-25T15:37:24Z"]


@pytest.mark.parametrize(
    ("heading", "hour"), [("time_utc", 15), ("time (UTC+1)", 14), ("Time GMT-07:00", 22)]
)
def test_a_zone_in_the_heading(times, capsys, heading, hour):
    assert times("2025-02-25 15:37:24", heading=heading) == [f"2025-02-25T{hour}:37:24Z"]
    assert "--time-zone" not in capsys.readouterr().err


def test_times_that_cannot_be_read_are_not_dropped_in_silence(samples, capsys):
    assert samples("time,R\n2025-02-25 15:37:24 o'clock,25.5\n")[0].time is None
    assert "the times in column 1 ('time') cannot be read" in capsys.readouterr().err


def test_times_without_a_unit_are_not_dropped_in_silence(samples, capsys):
    assert samples("time,R\n45730.4,25.5\n45731.4,25.5\n")[0].time is None
    assert "have no unit and are left out; --time-unit" in capsys.readouterr().err


def test_a_date_that_is_saved_as_midnight_keeps_the_time_beside_it(times):
    assert times("2/25/2025 0:00;15:37:24", heading="Date;Time") == ["2025-02-25T15:37:24Z"]


def test_a_stopwatch_runs_past_24_hours_but_a_damaged_hour_does_not(times):
    found = times("12:00:00", "72:00:00", "23:30:00", "24:30:00", date=date(2025, 2, 25))
    assert [time[8:16] for time in found] == ["25T12:00", "25T23:30", "26T00:30"]


def test_a_spreadsheets_serial_dates(times):
    # 1 January 2025 is day 45658.
    assert times("45658.5", "45658.500011574") == ["2025-01-01T12:00:00Z", "2025-01-01T12:00:01Z"]


@pytest.mark.parametrize("cell", ["01/02/2025 10:00", "01/01/2025 10:00", "25/02/24 10:00"])
def test_the_order_of_day_and_month_is_not_guessed(times, cell):
    with pytest.raises(BadInput, match="--date-order"):
        times(cell)


def test_the_order_comes_from_the_user_or_from_another_row(times):
    assert times("01/02/2025", date_order="mdy") == ["2025-01-02T00:00:00Z"]
    assert times("12/02/2025", "13/02/2025") == ["2025-02-12T00:00:00Z", "2025-02-13T00:00:00Z"]


def test_a_time_of_day_runs_on_over_midnight(times):
    found = times("23:59:58", "23:59:59", "00:00:00", "00:00:01", date=date(2025, 3, 6))
    assert found[1:3] == ["2025-03-06T23:59:59Z", "2025-03-07T00:00:00Z"]


def test_the_hour_that_comes_twice(times):
    clock = ("01:50", "02:20", "02:50", "02:20", "02:50", "03:20")
    found = times(*(f"2025-10-26 {time}" for time in clock), time_zone=ZoneInfo("Europe/Berlin"))
    assert [time[11:16] for time in found] == ["23:50", "00:20", "00:50", "01:20", "01:50", "02:20"]


def test_elapsed_time_needs_its_unit(times):
    assert times("1.5", heading="Elapsed (min)") == times("1.5", time_unit="min") == ["1970-01-01T00:01:30Z"]
    for cells in (["1.5"], ["45658", "45659"]):
        with pytest.raises(BadInput, match="--time-unit"):
            times(*cells)


@pytest.mark.parametrize(
    ("cell", "options", "told"),
    [
        ("2025-02-25 15:37:24", {}, "times in UTC (--time-zone gives another zone)"),
        ("2025-02-25 15:37:24", {"time_zone": BERLIN}, "times in Europe/Berlin"),
        ("2025-02-25T15:37:24Z", {}, "times in the zone that each names"),
        ("01/02/2025 15:37", {"time_zone": BERLIN, "date_order": "mdy"}, "times in Europe/Berlin, dated mdy"),
        ("15:37:24", {}, "times from 1970-01-01 (--date gives the first day)"),
        ("3574527647.7", {}, "times in s from 1904-01-01 in UTC"),
    ],
)
def test_one_line_tells_what_was_taken_for_what(times, capsys, cell, options, told):
    times(cell, **options)
    assert capsys.readouterr().err == f"t.csv: reading column 2 ('R') as ohms; column 1 ('time') as {told}\n"


@pytest.mark.parametrize("zone", ["America/Denver", "Europe/Berlin", "Australia/Lord_Howe"])
@pytest.mark.parametrize(
    ("step_s", "each"), [(3600, 1), (3600, 4), (7200, 1), (2400, 1), (600, 3), (-3600, 1)]
)
@pytest.mark.parametrize("shift_s", [0, 3600])
def test_a_regular_log_stays_regular_when_summer_time_ends(saved, capsys, zone, step_s, each, shift_s):
    change = {"America/Denver": 1667721600, "Europe/Berlin": 1761440400, "Australia/Lord_Howe": 1743865200}
    true = [change[zone] + shift_s + n * step_s for n in range(-20, 12) for _ in range(each)]
    rows = (f"{datetime.fromtimestamp(time, ZoneInfo(zone)):%F %T},25.5\n" for time in true)
    path, options = saved("time,R\n" + "".join(rows)), TableOptions(time_zone=ZoneInfo(zone))
    assert [sample.time for sample in read_samples(path, options)] == true
    assert [time for b in read_sample_batches(path, options, None, True, False) for time in b.time] == true
    assert "twice" not in capsys.readouterr().err


def test_a_log_that_starts_in_the_hour_that_comes_twice_is_remarked_on(times, capsys):
    assert times("2025-10-26 02:30", "2025-10-26 02:31", time_zone=BERLIN)[0] == "2025-10-26T00:30:00Z"
    assert capsys.readouterr().err.count("line 2: 2025-10-26 02:30 comes twice in Europe/Berlin") == 1


def test_a_time_that_does_not_exist_shows_the_zone_to_be_wrong(times):
    with pytest.raises(BadInput, match=r"line 3: 2025-03-30 02:00 does not exist .* --time-zone \+01:00"):
        times("30.03.2025 01:30", "30.03.2025 02:00", time_zone=BERLIN)


@pytest.mark.parametrize("zone", [None, BERLIN, ZoneInfo("America/Denver")])
@pytest.mark.parametrize("names", ["CEST CET", "MESZ MEZ", "cest cet"])
def test_zones_by_name(times, zone, names):
    summer, winter = names.split()
    found = times(f"2025-10-26 02:40:00 {summer}", f"2025-10-26 02:10:00 {winter}", time_zone=zone)
    assert found == ["2025-10-26T00:40:00Z", "2025-10-26T01:10:00Z"]


def test_a_name_that_several_zones_have_is_not_guessed(times):
    with pytest.raises(BadInput, match=r"CST has several meanings; give --time-zone -06:00 or .*\+08:00"):
        times("2025-02-25 15:37:24 CST")
    for zone in (ZoneInfo("Asia/Shanghai"), timezone(timedelta(hours=8))):
        assert times("Tue Feb 25 15:37:24 CST 2025", time_zone=zone) == ["2025-02-25T07:37:24Z"]


def test_labviews_seconds_count_from_1904(times):
    assert times("3574527647.716", time_unit="s") == ["2017-04-08T20:20:47.716000Z"]
    assert times("3574527647", date=date(1900, 1, 1)) == ["2013-04-09T20:20:47Z"]  # NTP's


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("R\n25.1\n25.2\nOVLD\n25.4\n25.5\n", {}),
        ("R\n\n25.1\n\n25.2\n\nOVLD\n\n25.4\n\n25.5\n", {}),
        (
            "ch,R\n" + "".join(f"1,100.5\n2,{r}\n" for r in (25.1, 25.2, "OVLD", 25.4, 25.5)),
            {"where": "ch=2"},
        ),
    ],
)
def test_an_interval_gives_the_times_and_a_damaged_row_keeps_its_place(saved, text, options):
    path, options = saved(text), TableOptions(interval=10, **options)
    assert [sample.time for sample in read_samples(path, options)] == [0, 10, 30, 40]
    assert list(next(read_sample_batches(path, options, None, True, False)).time) == [0, 10, 30, 40]


def test_dates_as_numbers_need_no_heading(samples):
    assert samples("45658.5,25.5\n45658.5001,25.5\n", column="2")[0].time == 1735732800


def test_a_table_without_times(samples):
    assert samples("time,R\n1.5,25.5\n")[0].time is None
    with pytest.raises(BadInput, match="--time-column"):
        samples("n,R\n1,25.5\n", timed=True)
