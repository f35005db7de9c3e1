"""Each of the README's headline figures is the one on the page that gives its method."""

import re

import pytest

from rigs.support import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")
ROWS = re.findall(
    r"^\| \[(.*?)\]\(([^#)]+).*?\) \| (.*) \|$", README.split("## Headline")[1].split("\n## ")[0], re.M
)
NUMBER = r"(\d[\d,.]*\d|\d)"
# By the start of a row: where each of its figures stands in the page, in the row's order. # is the figure.
FIGURES = {
    "Conversion": [r"All 11 sub-ranges.*\| # µK \|$", r"mpmath at # digits"],
    "A reading's": [r"combined uncertainty \| GTC .*\| # % \|$", r"Monte Carlo run.*\| # % \|$"],
    "A real Fluke": [r"All # rows reach", r"They are within # µK"],
    "Simulated instruments": [r"^\| Valid but wrong \| #", r"^\| Readings \| #", r"^\| Faults drawn \| #"],
    "Failures": [r"logged # readings and events\. \*\*None was missing", r"through # faults"],
    "Converting": [r"^\| `t90 convert --file --budget`.*\| # \|$"],
}


def figures_in(page, check):
    if check.startswith("A calibration's U"):
        shares = re.findall(NUMBER, re.search(r"^\| Normal inputs.*", page, re.M)[0])
        return [min(shares, key=float), max(shares, key=float)]
    (patterns,) = [patterns for start, patterns in FIGURES.items() if check.startswith(start)]
    return [re.search(pattern.replace("#", NUMBER), page, re.M)[1] for pattern in patterns]


def test_every_row_is_checked():
    table = README.split("## Headline")[1].split("\n## ")[0]
    assert len(ROWS) == table.count("\n|") - 2 == len(FIGURES) + 1


@pytest.mark.parametrize(("check", "page", "result"), ROWS, ids=[row[0].split(",")[0] for row in ROWS])
def test_a_figure_is_that_of_its_page(check, page, result):
    assert re.findall(rf"\b{NUMBER}\b", result) == figures_in(
        (ROOT / page).read_text(encoding="utf-8"), check
    )
