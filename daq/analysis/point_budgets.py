"""The parts of a logged point's budget: the sensor's own measurement, and the cell or the reference."""

import math
from dataclasses import replace

from daq.analysis.budget import budget_at
from daq.analysis.survey import Span, Survey
from daq.reading import Reading, time_text
from daq.thermometry import Converter
from daq.thermometry.heating import same_current
from daq.uncertainty import unstated
from daq.uncertainty.components import OF_THE_BATH
from daq.uncertainty.contributions import Budget, Contribution, combination
from daq.uncertainty.sources import Source
from daq.uncertainty.standards import UNNAMED_RESISTOR, Standard, Traceable
from daq.uncertainty.unstated import any_major

_UNKNOWN = Budget(unstated=(unstated.NO_RECORD,))


def of_sensor(
    survey: Survey,
    time: float,
    read_c: float,
    scatter_mk: float,
    mk_per_relative: float,
    heated_by_hand: bool,
) -> tuple[Budget, Standard | None]:
    """Give the budget of the sensor's resistance, and the resistor that it was measured against.

    The thermometer file that it was logged with, often a placeholder, has no part in that.
    """
    reading, request = survey.epoch_at(time), survey.request
    logged = budget_at(survey, time, read_c)
    found = logged.itemised(ohms=True) if logged else _UNKNOWN
    sources, lacking = list(found.contributions), list(found.unstated)
    sources.append(Contribution(source=Source("scatter", f"{time_text(time)[:19]}Z"), u_mk=scatter_mk))
    if unstated.INSTRUMENT in lacking:
        lacking.remove(unstated.INSTRUMENT)
        if request.readout_u_ppm is None:
            lacking.append(unstated.READOUT)
        else:
            u_mk = 0.5e-6 * request.readout_u_ppm * mk_per_relative
            sources.append(
                Contribution(source=Source("component", "instrument"), u_mk=u_mk, correlation="unknown")
            )
    if heated_by_hand and request.self_heating_u_mk is None:
        lacking.append(unstated.HEATING_BY_HAND)
    elif heated_by_hand and request.self_heating_u_mk:
        u_mk = request.self_heating_u_mk / 2
        sources.append(Contribution(source=Source("heating by hand"), u_mk=u_mk, correlation="unknown"))
    if survey.log.foreign and unstated.RESISTOR in lacking:
        lacking[lacking.index(unstated.RESISTOR)] = replace(unstated.RESISTOR, cure="give --reference-u-ppm")
    resistor = _resistor(survey, reading, logged.converter) if logged else None
    return Budget(combination((1, sources)), tuple(lacking), _readout(survey)), resistor


def of_reference(reference: Survey, sensor: Survey | None, span: Span, time: float, t90_c: float) -> Budget:
    """Give the reference's part. One that reads too high makes the sensor's resistance look too low.

    A display has no `sensor` log, and answers for the bath's terms itself.
    """
    reading, logged = reference.epoch_at(time), budget_at(reference, time, t90_c)
    found = logged.itemised(ohms=False) if logged else _as_logged(reading)
    if (stated_mk := reference.request.reference_u_mk) is not None:
        found = Budget((Contribution(source=Source("stated"), u_mk=stated_mk / 2, correlation="unknown"),))
    elif reference.log.foreign:
        known = found.unstated if logged else (unstated.AS_LOGGED,)
        cured = (replace(each, cure="give --reference-u-mk") if each.major else each for each in known)
        found = found._replace(unstated=tuple(cured))
    sources = tuple(
        each.with_source(each.source.of_reference(str(reading.thermometer))).times(-1)
        for each in found.contributions
    )
    lacking = [missing.of_reference() for missing in found.unstated]
    # The budget is computed again from the set-up, which does not hold all that the readings lacked.
    if not reference.complete_in(span) and not any_major(lacking):
        lacking.append(unstated.AS_LOGGED.of_reference())
    if sensor:
        own = sensor.converter(sensor.epoch_at(time))
        terms = own.settings.terms if own else {}
        lacking += [unstated.of_bath(name) for name in OF_THE_BATH if name not in terms]
    if not logged:
        return Budget(sources, tuple(lacking))
    standard = Standard.of("reference", reference.log.name[-200:], logged.converter.thermometer.certificate)
    resistor = _resistor(reference, reading, logged.converter)
    others = filter(None, [resistor, (sensor and _bath(sensor)) or _bath(reference)])
    return Budget(sources, tuple(lacking), (standard, *_readout(reference), *others))


def of_changes(sensor: Survey, span: Span, reference: Survey | None = None) -> Budget:
    """Mark a mean across a change of current or of reference, or from a set-up in doubt, as having no U."""
    currents_ma = [each.current_ma for each in sensor.epochs_in(span)]
    lacking = (
        [] if all(same_current(currents_ma[0], each) for each in currents_ma) else [unstated.TWO_CURRENTS]
    )
    if reference and len({each.thermometer for each in reference.epochs_in(span)}) > 1:
        lacking.append(unstated.TWO_REFERENCES)
    if any(survey.setup_in_doubt(span[0]) for survey in filter(None, (sensor, reference))):
        lacking.append(unstated.SET_UP)
    return Budget(unstated=tuple(lacking))


def _as_logged(reading: Reading) -> Budget:
    """Give a reading's total, which it has even without the record of its set-up."""
    u_mk = math.sqrt(max((reading.u_mk or 0.0) ** 2 - (reading.u_noise_mk or 0.0) ** 2, 0.0))
    whole = Contribution(source=Source("component", "as logged"), u_mk=u_mk, correlation="unknown")
    in_doubt = unstated.DRIFT, unstated.SELF_HEATING, unstated.RESISTOR_DRIFT, unstated.RESISTOR_TEMPERATURE
    return Budget((whole,), in_doubt if reading.u_complete else (unstated.NO_RECORD,))


def _readout(survey: Survey) -> tuple[Standard, ...]:
    instrument = survey.log.section("instrument")
    name, *said = (_text(instrument.get(key)) for key in ("name", "model", "identity"))
    description = _text(": ".join(filter(None, said)))
    stated = {
        key: value for key, value in survey.log.section("readout").items() if key in Traceable.model_fields
    }
    return (Standard(kind="readout", name=name, description=description, **stated),) if name else ()


def _bath(survey: Survey) -> Standard | None:
    serial = _text(survey.log.section("channel").get("bath_serial"))
    return Standard(kind="bath", name=serial, serial=serial) if serial else None


def _resistor(survey: Survey, reading: Reading, converter: Converter) -> Standard | None:
    if not (resistor := converter.resistor):
        return None
    name = _text((survey.inputs(reading) or {}).get("resistor_name")) or UNNAMED_RESISTOR
    return Standard.of("resistor", name, resistor, r_ohm=resistor.r_ohm)


def _text(value: object) -> str | None:
    """Make printable what an instrument says of itself, which may be anything."""
    return "".join(filter(str.isprintable, str(value or "")))[:200].strip() or None
