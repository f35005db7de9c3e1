"""How often a table of points is read rightly, refused or misread.

Run it as `python -m benchmarks.point_layouts [COUNT]`.
"""

import contextlib
import io
import sys
import tempfile
from collections import Counter
from pathlib import Path

from rigs.point_layouts import trials


def main(count=3000):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        found = list(trials(Path(folder), count))
    for index, title in ((1, "at first"), (2, "with the columns named")):
        kinds = Counter(each[index] if each[index] in ("true", "other") else "refused" for each in found)
        shares = ", ".join(f"{kinds[kind] / count:.1%} {kind}" for kind in ("true", "refused", "other"))
        print(f"{count} layouts, {title}: {shares}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
