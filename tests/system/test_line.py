import asyncio
import os

import pytest

from daq.system import line, signals
from rigs.support import until


async def test_many_callers_each_get_a_long_answer_whole(tmp_path):
    station, content = tmp_path / "station.toml", bytes(range(256)) * 10_000
    assert line.ask(station) is None
    async with line.answering(station, lambda: content):
        answers = await asyncio.gather(*(asyncio.to_thread(line.ask, station) for _ in range(4)))
        assert line.ask(tmp_path / "another.toml") is None
    assert answers == [(content, os.getpid())] * 4
    assert line.ask(station) is None


async def test_a_daemon_that_hangs_gives_no_answer_and_answers_again_later(tmp_path, monkeypatch):
    async with line.answering(tmp_path, lambda: b"well"):
        with monkeypatch.context() as patch:
            patch.setattr(line, "_ANSWER_S", 0.05)
            assert line.ask(tmp_path) is None  # which holds up the event loop
        assert (await asyncio.to_thread(line.ask, tmp_path)).content == b"well"


@pytest.mark.parametrize("guarding", [False, True])
async def test_a_reload_is_heard_each_time(guarding):
    heard = []
    with signals.listening(heard.append, lambda: heard.append("reload"), guarding=guarding):
        for count in (1, 2):
            signals.ask_to_reload(os.getpid())
            await until(lambda count=count: len(heard) == count)
    assert heard == ["reload"] * 2
