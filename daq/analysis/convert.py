"""Values typed in, and other programs' logs, converted."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from daq.batches import ReadingBatch
from daq.errors import BadInput
from daq.files.measured import stated_meaning
from daq.files.numbers import parse_number
from daq.files.samples import WaterPoint, read_samples, sampler
from daq.files.tables import TableOptions
from daq.files.tables.columns import Meaning
from daq.reading import Reading
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.scale.numbers import Numbers, rounded
from daq.thermometry import Converter, Resistor
from daq.thermometry.batches import BatchConverter, ComponentColumns, r_tpw_positions
from daq.thermometry.noise import Noise

_HOTTEST_C = 3000.0  # loggers write 9999 or 9.9e37 for an open circuit
_FOR_VALUES_TOO = ("quantity", "reference_ohm", "reference_u_ppm", "decimal")


def reference_resistor(options: TableOptions) -> Resistor | None:
    """Make the resistor that a converter of ratios needs."""
    if options.reference_ohm is None:
        if options.reference_u_ppm is not None:
            raise BadInput("--reference-u-ppm needs the resistor's value; add --reference-ohm")
        return None
    try:
        return Resistor(r_ohm=options.reference_ohm, expanded_u_ppm=options.reference_u_ppm)
    except ValidationError:
        raise BadInput("--reference-ohm or --reference-u-ppm is not that of a resistor; check both") from None


def convert_table(
    path: Path, converter: Converter, options: TableOptions, *, timed: bool = False, progress: bool = True
) -> Iterator[Reading]:
    samples = read_samples(path, options, r_tpw_ohm=_water_point(converter), timed=timed, progress=progress)
    return map(converter.reading, samples)


def table_batches(
    path: Path,
    converter: Converter | None,
    options: TableOptions,
    *,
    timed: bool = False,
    progress: bool = True,
) -> Iterator[ReadingBatch]:
    """Convert a table in batches. Without a converter, it must hold temperatures."""
    if converter is None:
        return _temperatures(path, options, timed, progress)
    return (batch for batch, _ in budgeted_batches(path, BatchConverter(converter), options, timed, progress))


def budgeted_batches(
    path: Path, converter: BatchConverter, options: TableOptions, timed: bool, progress: bool
) -> Iterator[tuple[ReadingBatch, ComponentColumns]]:
    from daq.files.sample_batches import read_sample_batches

    samples = read_sample_batches(path, options, _water_point(converter), timed, progress)
    return map(converter.readings, samples)


def _temperatures(path: Path, options: TableOptions, timed: bool, progress: bool) -> Iterator[ReadingBatch]:
    """Read a log of temperatures, whose noise is all that it can tell of their uncertainty."""
    from daq.files.sample_batches import read_temperature_batches

    noise = Noise()
    for time, logged_c in read_temperature_batches(path, options, timed, progress):
        valid = (logged_c > -ZERO_CELSIUS_K) & (logged_c < _HOTTEST_C)
        t90_c, u_mk = rounded(np.where(valid, logged_c, np.nan), 1e8), np.full(len(valid), np.nan)
        if time is not None and valid.any():
            u_mk[valid] = rounded(1e3 * noise.add_all(time[valid], t90_c[valid]), 1e7)
        columns = {
            "time": time,
            "status": "ok" if valid.all() else np.where(valid, "ok", "out_of_range").astype(object),
            "valid": valid.astype(float),
            "t90_c": t90_c,
            "t90_k": rounded(t90_c + ZERO_CELSIUS_K, 1e8),
            "u_mk": u_mk,
            "expanded_u_mk": 2 * u_mk,
            "coverage_factor": np.where(valid, 2.0, np.nan),
            "u_noise_mk": u_mk,
        }
        yield ReadingBatch(len(valid), columns)


def convert_values(texts: Sequence[str], converter: Converter, options: TableOptions) -> Iterator[Reading]:
    """Convert values that were typed in. All are checked before the first is converted."""
    given = [field.name for field in fields(options) if getattr(options, field.name) is not None]
    problems = [f"--{name.replace('_', '-')} needs --file" for name in given if name not in _FOR_VALUES_TOO]
    meaning = stated_meaning(options) or Meaning("ohm")
    sample = sampler("the command line", meaning, options, _water_point(converter))
    samples = []
    for text in texts:
        try:
            samples.append(sample(None, parse_number(text, options.decimal_mark)))
        except ValueError as cause:
            problems.append(
                f"{cause}; to convert a table, put --file before it"
                if Path(text).suffix[1:].isalpha()
                else str(cause)
            )
    if problems:
        raise BadInput(*problems)
    return map(converter.reading, samples)


def _water_point(converter: Converter) -> WaterPoint | None:
    # An industrial sensor's W is R over R0 to some and R over R_tpw to others, 10 mK apart.
    thermometer = converter.thermometer

    def r_tpw_ohm(time: Numbers) -> Numbers:
        if not isinstance(time, np.ndarray):
            return thermometer.r_tpw_at(time).r_ohm
        return np.array([entry.r_ohm for entry in thermometer.history])[r_tpw_positions(thermometer, time)]

    return r_tpw_ohm if thermometer.certificate.subrange else None
