"""`t90 convert` on a million rows beside a tenth as many: its memory must not grow with the file."""

import math
import os
import subprocess
import tempfile
import time
from pathlib import Path

from tests.support import ROOT, T90

COUNTS = (100_000, 1_000_000)


def write_table(path, count):
    """A bath read once a second, as a German spreadsheet would save it."""
    with path.open("w", encoding="utf-8-sig", newline="\r\n") as file:
        file.write("Zeit (UTC);R (Ω)\n")
        for second in range(count):
            stamp = time.strftime("%d.%m.%Y %H:%M:%S", time.gmtime(1.74e9 + second))
            r_ohm = f"{28 + 1e-4 * math.sin(second / 30):.7f}".replace(".", ",")
            file.write(f"{stamp};{r_ohm}\n")


def convert(table):
    """The number of temperatures, the peak memory in MB, and the seconds of processor time."""
    command = [T90, "convert", ROOT / "config/sprt.toml", "--file", table]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        valid = sum(b",ok,1," in line for line in process.stdout)
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return valid, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime


def main():
    peaks_mb = []
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "bath.csv")
        for count in COUNTS:
            write_table(table, count)
            valid, peak_mb, seconds = convert(table)
            assert valid == count
            print(
                f"{count:>9,} rows: {peak_mb:.1f} MB at most, {1e6 * seconds / count:.0f} µs a row",
                flush=True,
            )
            peaks_mb.append(peak_mb)
    print(f"Ten times the rows take {peaks_mb[1] / peaks_mb[0]:.2f}× the memory")


if __name__ == "__main__":
    main()
