"""`make bench`: every timing, each in a process of its own."""

import subprocess
import sys

for name in sys.argv[1:] or ("conversion", "service", "tables", "monitors"):
    print(f"\n== benchmarks.{name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
