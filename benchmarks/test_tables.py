"""The benchmark of conversions still runs. This judges no time."""

from benchmarks import tables
from rigs.needs import posix_only


@posix_only("wait4")
def test_a_short_run_gives_its_ratios(capsys):
    tables.main(count=100, repeats=1)
    assert capsys.readouterr().out.count("×") == 4
