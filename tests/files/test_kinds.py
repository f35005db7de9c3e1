import pytest

from daq.files.kinds import Kind, kind_of


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("[cells.A]", Kind.REGISTER),
        ("[thermometers.A]", Kind.REGISTER),
        ("[resistors.A]", Kind.REGISTER),
        ("[cells.A]\n[thermometers.B]", Kind.REGISTER),
        ('station = "station.toml"\ncells = ["A"]\nthermometers = ["B"]', Kind.FIXED_POINT_PLAN),
    ],
)
def test_a_small_register_is_not_taken_for_a_plan(tmp_path, text, kind):
    (path := tmp_path / "file.toml").write_text(text, encoding="utf-8")
    assert kind_of(path) is kind
