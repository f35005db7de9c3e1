"""`make bench`: every timing, each in a process of its own."""

import subprocess
import sys

for name, *arguments in (
    ["start"],
    ["conversion"],
    ["service"],
    ["stations"],
    ["tables"],
    ["report"],
    ["certificates"],
    ["register"],
    ["monitors", "uptime", "month"],
):
    print(f"\n== benchmarks.{name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *arguments], check=True)
