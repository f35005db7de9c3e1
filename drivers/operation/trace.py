"""What a trace holds besides the bytes on the wire: how the instrument was set up, and each sample."""

import json
from collections.abc import Mapping

from drivers.sample import Sample
from drivers.settings import Input, InputSettings, InstrumentSettings

SENT, RECEIVED, SET_UP, SAMPLE = ">", "<", "#", "="

# A trace is made to be sent to others, and these are of use on the user's own computer only.
_PRIVATE = {"address", "visa_library"}


def set_up_note(settings: InstrumentSettings, inputs: Mapping[str, Input]) -> bytes:
    channels = {
        name: given._asdict() | {"settings": given.settings.model_dump(exclude_unset=True)}
        for name, given in inputs.items()
    }
    instrument = settings.model_dump(exclude_none=True, exclude=_PRIVATE)
    return json.dumps({"instrument": instrument, "channels": channels}).encode()


def from_set_up_note(note: bytes, address: str) -> tuple[InstrumentSettings, dict[str, Input]]:
    noted = json.loads(note)
    inputs = {
        name: Input(**given | {"settings": InputSettings(**given["settings"])})
        for name, given in noted["channels"].items()
    }
    return InstrumentSettings(**noted["instrument"], address=address), inputs


def sample_note(channel: str, sample: Sample) -> bytes:
    outcome = {"status": sample.status, "r_ohm": sample.r_ohm, "ratio": sample.ratio, "detail": sample.detail}
    stated = {key: value for key, value in outcome.items() if value not in (None, "")}
    return json.dumps({"channel": channel, **stated}).encode()
