"""The station and thermometer files that `t90 init` and `t90 demo` write."""

import json
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from daq.errors import BadInput
from drivers.catalogue import MODELS
from drivers.settings import Input, InputSettings, InstrumentSettings
from drivers.trouble import Impossible

_STATION = """\
# A station with one {title}.
#   t90 check station.toml              says what is wrong, and what is not stated
#   t90 run station.toml --simulate     tries it with a simulator
#   t90 check station.toml --connect    tries the instrument
#   t90 manual configuration            finds the page that describes the keys

station = "lab1"

[log]
directory = "logs"              # paths are relative to this file

# [mqtt]                        # without this table the station only logs
# host = "127.0.0.1"
# port = 1883

[instruments.main]
{instrument}
# [instruments.main.accuracy]   # from its specification or certificate; t90 assumes none
# reading_ppm = 10
# range_ppm = 2
{resistor}
[channels.bath]
{channel}"""

_REFERENCE_INPUT = 2
_RESISTOR = """
[resistors.standard]
r_ohm = 100.0                   # made up: type in your reference resistor's calibrated value
# expanded_u_ppm = 0.5
# serial = "274511"             # so that it is never taken for another station's
"""


def write_station(model: str, directory: Path, industrial: bool = False) -> list[Path]:
    """Write a station file and a thermometer file, or neither: nothing is overwritten."""
    contents = {
        directory / "station.toml": _station(model),
        directory / "thermometer.toml": _text("industrial" if industrial else "thermometer"),
    }
    if taken := [path for path in contents if path.exists() or path.is_symlink()]:
        raise BadInput(*(f"{path}: exists already; move it away, or use an empty folder" for path in taken))
    for path, text in contents.items():
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
    return list(contents)


def write_demo(directory: Path, broker_port: int | None) -> Path:
    """Write the demo's files, and return the station file."""
    for channel in ("bath", "tin"):
        text = _text("thermometer").replace("EXAMPLE-25", f"EXAMPLE-{channel}")
        (directory / f"{channel}.toml").write_text(text, encoding="utf-8", newline="")
    mqtt = f"\n[mqtt]\nport = {broker_port}\n" if broker_port else ""
    station = directory / "station.toml"
    station.write_text(_text("demo") + mqtt, encoding="utf-8", newline="")
    return station


def _text(name: str) -> str:
    return files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")


def _station(model: str) -> str:
    kind = MODELS[model]
    instrument = [_line("model", model), _line("address", kind.example_address, f"links: {kind.links}")]
    instrument += [_line(key, value) for key, value in kind.example_keys.items()]
    channel = [_line("instrument", "main")]
    if kind.example_input is not None:
        channel.append(_line("input", kind.example_input, kind.inputs_in_words))
    against_resistor = _against_resistor(model)
    channel += against_resistor
    channel += [
        _line("thermometer", "thermometer.toml"),
        _line("interval_s", 2, "0 is as fast as the instrument goes"),
        _line("# current_ma", 1, "the measuring current"),
    ]
    return _STATION.format(
        title=kind.title,
        instrument="".join(instrument),
        resistor=_RESISTOR if against_resistor else "",
        channel="".join(channel),
    )


def _against_resistor(model: str) -> list[str]:
    """Return a ratio bridge's lines for its channel, so that the resistor's value is the user's own."""
    kind, lines = MODELS[model], [_line("resistor", "standard", "the one that the bridge measures against")]
    if kind.needs_resistor:
        return lines
    if kind.measures_ohms_only:
        return []
    bridge = kind(InstrumentSettings(model=model, address=kind.example_address, **kind.example_keys))
    for reference in (None, _REFERENCE_INPUT):
        with suppress(Impossible):
            bridge.plan(
                Input(InputSettings(input=kind.example_input, reference_input=reference), 20, 140, 100)
            )
            return lines + [_line("reference_input", reference, "where that resistor is")] * bool(reference)
    return []


def _line(key: str, value: object, comment: str = "") -> str:
    line = f"{key} = {json.dumps(value)}"
    return f"{line:<31} # {comment}\n" if comment else line + "\n"
