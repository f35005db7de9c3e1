"""Rehearsed calibrations in cells: how often U covers the truth, and what the operator's slips do.

python -m benchmarks.fixed_points [CALIBRATIONS [RUNS_OF_EACH_SLIP]]
"""

import logging
import sys
import tempfile
from collections import Counter, defaultdict
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np

from daq.runs.fixed_points.plan import load_fixed_point_plan
from daq.runs.fixed_points.slips import Judge
from rigs.cell_calibrations import ROUTES, SLIPS, Bench, carry_out, errors_over_u, write_plan, wrong_points


def main(calibrations=1000, runs_of_each_slip=25):
    logging.getLogger("t90").setLevel(logging.CRITICAL)
    with tempfile.TemporaryDirectory() as name:

        @cache
        def plan_for(*keys):
            return load_fixed_point_plan(write_plan(Path(tempfile.mkdtemp(dir=name)), *keys))

        coverage(plan_for, calibrations)
        print(f"\n{'Slip':42}{'runs':>6}{'wrong points kept':>19}{'unfinished':>12}{'baseline':>10}")
        failed = False
        for slip in SLIPS:
            tally = slips(plan_for, slip, runs_of_each_slip)
            with mock.patch.object(Judge, "doubt", return_value=None):
                baseline = slips(plan_for, slip, min(runs_of_each_slip, 5))
            print(
                f"{slip:42}{runs_of_each_slip:6}{tally['wrong']:19}{tally['unfinished']:12}{baseline['wrong']:10}"
            )
            failed |= bool(tally.total())
    print("The baseline counts the wrong points of the first five runs, with no reading ever put in doubt.")
    sys.exit(failed)


def coverage(plan_for, count):
    """Half have two currents, and a quarter a check SPRT on a plateau that sags."""
    found = defaultdict(list)
    for seed in range(count):
        turn, index = divmod(seed, len(ROUTES))
        subrange, metals = list(ROUTES.items())[index]
        plan = plan_for(metals, "A", metals.split()[0] if turn % 8 < 2 else None, turn % 2 == 0)
        with tempfile.TemporaryDirectory() as name:
            bench = Bench(plan, Path(name, "log"), seed, has_errors=True)
            assert carry_out(bench, Path(name)).state == "finished" and not bench.prompts["doubt"], seed
            for where, shares in zip(("at", "between"), errors_over_u(bench, Path(name)), strict=True):
                found[subrange, where].append(shares)
                found["all", where].append(shares)
    print(f"{count} calibrations. How often U covers the truth, and the rms of error over u:")
    print(f"  {'Sub-range':12}{'at the points':>22}{'between them':>22}")
    for subrange in (*ROUTES, "all"):
        print(
            f"  {subrange:12}{_figures(found[subrange, 'at']):>22}{_figures(found[subrange, 'between']):>22}"
        )


def _figures(calibrations):
    """Return the share that is covered, with its standard error from whole calibrations, and the rms."""
    covered = [np.mean([abs(share) <= 1 for _, share in each]) for each in calibrations]
    rms = np.sqrt(np.mean([share**2 for each in calibrations for share, _ in each]))
    return f"{100 * np.mean(covered):.1f} ± {100 * np.std(covered) / len(covered) ** 0.5:.1f} %, {rms:.2f}"


def slips(plan_for, slip, count):
    tally = Counter()
    for seed in range(count):
        metals = ("Zn Sn", "Ga Hg", "Hg Ar", "Sn In")[seed % 4]
        plan = plan_for(
            metals, "AB" if "left in" in slip else "A", metals[:2] if "checks" in slip else None, True
        )
        with tempfile.TemporaryDirectory() as name:
            bench = Bench(plan, Path(name, "log"), seed, slip=slip)
            record = carry_out(bench, Path(name))
        assert bench.slip_at is None, "the slip was never made"
        tally.update(wrong=wrong_points(record, bench), unfinished=record.state != "finished")
    return tally


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
