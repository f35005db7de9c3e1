"""How the time of `t90 certificate`, with its DCC, grows with the number of points.

python -m benchmarks.certificates
"""

import contextlib
import io
import tempfile
import time
from pathlib import Path

import numpy as np

from daq.cli import main as t90
from daq.scale import reference_wr
from rigs.support import ROOT

_COUNTS = (10, 250, 500, 1000)
_FITS = {
    "Callendar-Van Dusen": ("", ["--cvd"]),
    "the same, independent points": ("0", ["--cvd"]),
    "ITS-90, two sub-ranges": ("4", []),
    "no fit": ("", ["--no-fit"]),
}


def _seconds(*arguments: object) -> float:
    """Run a command, and give the processor's time that it took."""
    start, said = time.process_time(), io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        try:
            t90(list(map(str, arguments)))
        except SystemExit as end:
            assert not end.code, said.getvalue()
    return time.process_time() - start


def _measure(count: int, shared_mk: str, options: list[str]) -> float:
    t90_c = np.linspace(-80, 400, count)
    r_ohm = 100 * reference_wr(t90_c + 273.15) + np.random.default_rng(count).normal(0, 1e-3, count)
    rows = "".join(f"{t:.4f},{r:.5f},10,{shared_mk}\n" for t, r in zip(t90_c, r_ohm, strict=True))
    with tempfile.TemporaryDirectory() as name:
        table, file, page, dcc = (Path(name, each) for each in ("p.csv", "t.toml", "c.html", "c.xml"))
        table.write_text("t90_c,r_ohm,expanded_u_mk,expanded_u_shared_mk\n" + rows, encoding="utf-8")
        _seconds("calibrate", table, "--output", file, *options)
        return _seconds(
            "certificate", file, "--job", ROOT / "config/job.toml", "--output", page, "--dcc", dcc
        )


def main() -> None:
    _measure(10, "", ["--cvd"])  # loads the modules
    print(f"Seconds for {_COUNTS} points. Linear growth gives a ratio of at most 4 from 250 to 1,000.")
    for name, (shared_mk, options) in _FITS.items():
        seconds = [_measure(count, shared_mk, options) for count in _COUNTS]
        print(
            f"  {name}: {', '.join(f'{each:.2f}' for each in seconds)}; ratio {seconds[3] / seconds[1]:.1f}"
        )


if __name__ == "__main__":
    main()
