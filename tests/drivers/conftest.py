import pytest


@pytest.fixture
def quick_probes(monkeypatch):
    """These instruments leave every query that the table lacks unanswered."""
    monkeypatch.setattr("drivers.dialogue.wire._PROBE_S", 0.01)
