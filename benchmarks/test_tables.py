"""The benchmark of conversions still runs. This judges no time."""

from benchmarks import tables


def test_a_short_run_gives_its_ratios(capsys):
    tables.main(count=100, repeats=1)
    assert capsys.readouterr().out.count("×") == 4
