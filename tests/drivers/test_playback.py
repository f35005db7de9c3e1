"""A trace, played back as the instrument."""

import pytest

from daq.errors import BadInput
from daq.service.trace import read_trace, tracing
from drivers.catalogue import MODELS
from drivers.operation.trace import SAMPLE, SET_UP
from drivers.simulators.playback import Playback
from rigs.support import ROOT
from tests.drivers.bench import settings_for, simulated
from tests.drivers.playing import playing, set_up_of


def value_of(sample):
    return sample.r_ohm, sample.ratio


@pytest.mark.parametrize("model", MODELS)
async def test_every_model_reads_from_its_trace_what_it_read_from_the_instrument(model):
    ohms = (28 + n / 100 for n in range(1000))
    link = "prologix" if list(MODELS).index(model) % 3 == 0 else "tcp"
    async with simulated(model, sensors={"a": lambda current_ma: next(ohms)}, link=link) as bench:
        recorded = [value_of(await bench.read()) for _ in range(3)]
    assert len(set(recorded)) == 3
    assert [way for way, _ in bench.traced if way in (SET_UP, SAMPLE)] == [SET_UP, SAMPLE, SAMPLE, SAMPLE]
    told = []
    async with playing(bench.traced, *await set_up_of(bench.traced), told.append) as played:
        assert [value_of(await played.read()) for _ in range(3)] == recorded
    assert told == []


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("34401a", (28.512542, None)),
        ("2700-adapter", (28.512542, None)),
        ("microk-ratio", (None, 0.28512542)),
    ],
)
async def test_a_trace_of_the_release_gives_what_its_simulator_was_set_to(name, value):
    (traced,) = read_trace(ROOT / f"tests/traces/simulated-release-{name}.trace").values()
    async with playing(traced, *await set_up_of(traced)) as bench:
        assert value_of(await bench.read()) == value


def a_34401a(*talk):
    traced, told = [], []
    for command, reply in talk:
        traced += [(">", command.encode() + b"\n"), ("<", reply.encode("latin-1") + b"\r\n")]
    return Playback(settings_for("34401a"), traced, told.append), told


def test_a_setting_stays_with_its_measurement_however_often_it_is_asked_for():
    talk = [("READ?", "+1.0E+02"), ("FUNC?", '"FRES"'), ("READ?", "+1.1E+02"), ("FUNC?", '"RES"')]
    device, _ = a_34401a(*talk)
    assert device.answer("READ?;:FUNC?") == '+1.0E+02;"FRES"\r\n'
    assert [device.answer("FUNC?") for _ in range(3)] == ['"FRES"\r\n'] * 3
    assert device.answer("READ?;:FUNC?") == '+1.1E+02;"RES"\r\n'


def test_no_measurement_is_repeated_or_made_up():
    device, told = a_34401a(("READ?", "+1.0E+02"))
    device.answer("CONF:FRES 100")
    assert [device.answer("READ?") for _ in range(3)] == ["+1.0E+02\r\n", None, None]
    assert device.answer("MEAS:FRES?") is None
    assert device.answer("FRES:RANG?") == "+1.00000000E+02\n"
    assert "the trace has no more replies to READ?" in told
    assert "FRES:RANG? is not in the trace, so the simulator answers" in told


def test_a_simulator_measures_nothing_for_a_trace_without_a_measurement():
    device, _ = a_34401a(("FUNC?", '"FRES"'))
    assert device.answer("READ?") is None


def test_a_spoilt_reply_is_played_as_it_came():
    device, _ = a_34401a(("READ?;:FUNC?", '+1.0\xe5E+02"FRES"'))
    assert device.answer("READ?;:FUNC?") == '+1.0\xe5E+02"FRES"\r\n'


def test_every_byte_survives_the_file(tmp_path):
    lines = [(">", bytes(range(256))), ("<", b"it's"), ("<", b'"FRES"'), ("#", b"")]
    with tracing(tmp_path / "trace") as tracer:
        for way, data in lines:
            tracer("my-meter")(way, data)
    assert read_trace(tmp_path / "trace") == {"my-meter": lines}


LINE = "2026-03-01T12:00:00.000000Z meter > b'*IDN?\\n'\n"


@pytest.mark.parametrize(
    "text",
    [
        "# From a 34401A, firmware 11-5-2\n\n" + LINE,
        LINE + LINE[:40],
        LINE + "The trace has reached its limit, and ends here.\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_comments_and_a_cut_end_are_passed_over(saved, text, encoding):
    assert read_trace(saved(text.replace("\n", "\r\n"), encoding)) == {"meter": [(">", b"*IDN?\n")]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "the trace is empty"),
        ("time,ohms\n1,25.5\n", "line 1 is not"),
        (LINE + LINE.replace("\\n", "\\xZZ") + LINE, "line 2 is not"),
        (LINE + LINE.replace("b'*IDN?\\n'", "b'a' + b'b'"), "line 2 is not"),
    ],
)
def test_another_file_is_refused(saved, text, words):
    with pytest.raises(BadInput, match=words):
        read_trace(saved(text))
