"""The benchmarks still run. None of these judges a time."""

from benchmarks import report, stations
from rigs.needs import posix_only, program


def test_a_short_run_of_many_stations_misses_no_reading(tmp_path, monkeypatch):
    program("mosquitto")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    figures = stations.run(count=1, seconds=0.3, days=0.1, interval_s=0.1)
    assert figures["Readings a second"][0] > 0
    assert figures["Logged readings missing from the history"] == [0]


@posix_only("getrusage")
def test_a_short_run_of_the_report_gives_its_ratios(tmp_path, capsys):
    report.table(tmp_path, rows=7000, tries=1)
    assert capsys.readouterr().out.count("×") == 3
