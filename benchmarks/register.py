"""The register: the time of a recall, a register of 1,000 standards, and how well histories predict."""

import csv
import subprocess
import sys
import tempfile
import time
from datetime import date, datetime
from pathlib import Path

import numpy as np

from daq.register.issued import Issued, Relied
from daq.register.limits import limits_of
from daq.register.prediction import drift_keys
from daq.uncertainty.drift import YEAR_S, drift_of
from rigs.registers import large_register
from rigs.support import ROOT

NIST = ROOT.parent / "shared/data/nist_resistor_1980_1985.csv"


def least_times_s(*commands, turns=5):
    """Time each whole command. They take turns, so that a busy machine slows all alike."""

    def once(arguments):
        start = time.perf_counter()
        command = [sys.executable, "-c", "from daq.cli import main; main()", *map(str, arguments)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start

    return np.min([[once(each) for each in commands] for _ in range(turns)], axis=0)


def recall_among(folder, count):
    """Each certificate relied on four standards, and every tenth on the one that is recalled."""
    (folder := folder / str(count)).mkdir()
    (folder / "register.toml").write_text("[baths.OIL-1]", encoding="utf-8")
    day = date(2026, 4, 14)
    with (folder / "certificates.jsonl").open("w", encoding="utf-8") as file:
        for n in range(count):
            used = {"reference": f"SPRT-{n % 10}", "resistor": "RS-25", "readout": "B-2201", "bath": "OIL-1"}
            certificate = Issued(
                number=f"2026-{n}",
                serial=f"P-{n}",
                item="Platinum resistance thermometer",
                customer="Example customer",
                standards=[Relied(kind=kind, serial=serial, name=kind) for kind, serial in used.items()],
                sha256={f"P-{n}.{suffix}": f"{n:064x}" for suffix in ("pdf", "xml")},
                **dict.fromkeys(("issued", "start", "end"), day),
            )
            print(certificate.model_dump_json(exclude_none=True), file=file)
    return "register", folder / "register.toml", "--used", "SPRT-3"


def timings(folder):
    counts = (10, 10_000, 50_000, 100_000)
    times_s = least_times_s(*(recall_among(folder, count) for count in counts))
    print("t90 register --used, the whole command (target: 10,000 in under twice the time of 10)")
    for count, seconds in zip(counts, times_s, strict=True):
        each_us = 1e6 * (seconds - times_s[0]) / count
        print(f"  {count:>7,}: {seconds:.2f} s, {seconds / times_s[0]:.2f}×, {each_us:.0f} µs more for each")
    (large := folder / "large.toml").write_text(large_register(1000), encoding="utf-8")
    (small := folder / "small.toml").write_text(large_register(1), encoding="utf-8")
    large_s, small_s = least_times_s(("register", large), ("register", small), turns=2)
    size = f"{large.stat().st_size / 1e6:.1f} MB"
    print(
        f"1,000 resistors with ten calibrations each ({size}): {large_s:.1f} s, {large_s / small_s:.1f}× one"
    )


def covered(times, values):
    """Yield for each reading whether the U that is predicted from those before it covers it."""
    for n in range(len(times)):
        if drift := drift_of(times[:n], values[:n]):
            error = values[n] - drift.value(times[n])
            yield abs(error) <= drift.coverage_factor * drift.u_prediction(times[n])


def nist_resistor():
    with NIST.open(encoding="utf-8") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: row["date"])
    times = [datetime.fromisoformat(row["date"] + "T00:00Z").timestamp() for row in rows]
    values = [float(row["value"]) for row in rows]
    print("The NIST resistor: how often U (95 %) from the readings before covers the next")
    for step in (1, 20, 100, 200):
        hits = [hit for first in range(step) for hit in covered(times[first::step], values[first::step])]
        print(f"  one reading in {step}: {sum(hits)} of {len(hits)}, {np.mean(hits):.1%}")


def drawn_thermometers(trials=4000):
    """R_tpw creeps and strays; it is measured monthly, and used up to half a year after the last time."""
    print("Drawn thermometers: how often the drift's U (k = 2) covers the change since the last water point")
    random = np.random.default_rng(1)
    for count in (3, 6, 12):
        ratios = []
        for _ in range(trials):
            later = random.uniform(0, 0.5)
            years = np.append(np.arange(count) / 12, (count - 1) / 12 + later)
            mk = random.normal(0, 0.5) * years + random.normal(0, 0.1, count + 1)
            keys = drift_keys(drift_of((YEAR_S * years[:-1]).tolist(), mk[:-1].tolist()), 1)
            ratios.append((mk[-1] - mk[-2]) / (keys["drift_mk"] + later * keys["drift_mk_per_year"]))
        rms = np.sqrt(np.mean(np.square(ratios)))
        print(f"  {count} water points: {np.mean(np.abs(ratios) <= 2):.1%}; rms error over u {rms:.2f}")


def false_alarms(trials=4000):
    print("Sound, independent values that fall beyond the limits of a baseline")
    random = np.random.default_rng(1)
    for count in (10, 25):
        limits = [limits_of(random.normal(size=count).tolist()) for _ in range(trials)]
        share = np.mean([each.exclude(random.normal(size=25)) for each in limits])
        print(f"  of {count} values: {share:.1%}")


def main():
    if NIST.exists():
        nist_resistor()
    drawn_thermometers()
    false_alarms()
    with tempfile.TemporaryDirectory() as folder:
        timings(Path(folder))


if __name__ == "__main__":
    main()
