from pathlib import Path

import pytest

from daq.files.samples import read_samples
from daq.files.tables import TableOptions


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """saved(text) is the path of a file that holds it."""
    monkeypatch.chdir(tmp_path)

    def save(text, encoding="utf-8"):
        Path("t.csv").write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return Path("t.csv")

    return save


@pytest.fixture
def samples(saved):
    def read(text, timed=False, **options):
        return list(read_samples(saved(text), TableOptions(**options), r_tpw_ohm=lambda _: 25.0, timed=timed))

    return read


@pytest.fixture
def ohms(samples):
    return lambda text, **options: [sample.r_ohm for sample in samples(text, **options)]
