"""A log of format 2, whose cell is in meta.json alone. Its station ran twice: in TPW-3, then in TPW-4."""

import json
import shutil
from pathlib import Path

import pytest

from rigs.logs import logged_seqs
from rigs.stations import running
from rigs.support import until

SECOND_START = "2026-12-25T03:19:39.43"
AS_RELEASED = (25.50001165, 0.19653)  # r_ohm and expanded_u_mk, by the release that wrote the log


@pytest.fixture
def lab(tmp_path):
    return shutil.copytree(Path(__file__).with_name("cases") / "format_2_two_cells", tmp_path / "lab")


def points(t90, log, *options):
    outcome = t90("report", log, "--json", *options)
    found = json.loads(outcome.out)["points"]
    return [(each["r_ohm"], each["expanded_u_mk"]) for each in found], "--same-set-up" in outcome.err


def test_rows_from_before_the_last_start_have_no_u_until_the_user_confirms_their_set_up(t90, lab):
    assert points(t90, lab / "log") == ([(AS_RELEASED[0], None)], True)
    assert points(t90, lab / "log", "--same-set-up") == ([AS_RELEASED], False)
    ((_, expanded_u_mk),), is_noted = points(t90, lab / "log", "--from", SECOND_START)
    assert (expanded_u_mk, is_noted) == (pytest.approx(AS_RELEASED[1], rel=0.01), False)
    water = [t90("tpw", lab / "sprt.toml", lab / "log", "--json", *more) for more in ([], ["--same-set-up"])]
    assert [json.loads(each.out)["expanded_u_mk"] is None for each in water] == [True, False]


def test_a_log_that_is_computed_again_keeps_its_doubt(t90, lab):
    t90("convert", lab / "sprt.toml", "--file", lab / "log/bath", "--output", lab / "again")
    assert points(t90, lab / "again") == ([(AS_RELEASED[0], None)], True)
    assert points(t90, lab / "again", "--from", SECOND_START)[1] is False


async def test_it_is_continued_in_another_cell_and_its_old_point_stays(t90, lab):
    station, count = lab / "station.toml", len(logged_seqs(lab / "log"))
    text = station.read_text(encoding="utf-8").replace("depth_m = 0.25", "depth_m = 0.1")
    station.write_text(text.replace("TPW-4", "TPW-5"), encoding="utf-8")
    async with running(station):
        await until(lambda: b"TPW-5" in (lab / "log/bath/meta.json").read_bytes())
        await until(lambda: len(logged_seqs(lab / "log")) > count)
    assert AS_RELEASED in points(t90, lab / "log", "--same-set-up")[0]
    assert (AS_RELEASED[0], None) in points(t90, lab / "log")[0]
    assert sorted(logged_seqs(lab / "log")) == list(range(1, len(logged_seqs(lab / "log")) + 1))
