"""t90's own readings, computed again with another calibration."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.tables import TableOptions
from daq.files.text import warn
from daq.log import layout
from daq.log.access import require_readable
from daq.log.derived import derived_log
from daq.log.reader import read_readings
from daq.log.setups import Setup, read_setups
from daq.reading import Reading
from daq.thermometry import ConversionSettings, Converter, Resistor, Sample, Thermometer
from daq.thermometry.channel_checks import current_warning, r_tpw_warning
from daq.uncertainty.unstated import Unstated

Inputs = Mapping[str, Any]

AS_LOGGED = "as_logged"

_MEASURED = ("ok", "extrapolated", "out_of_range")
_ROUNDING = 1e-6  # of a variance: less than this is the rounding of the log's u_mk


class Recomputer:
    """A converter of logged readings, with another thermometer and the user's overrides.

    A log does not hold all that the instrument told (range, resolution, the uncertainty of a zero-power
    cycle). That part of the budget is found as what the old calibration leaves unexplained in the logged
    uncertainty, and is carried over under the name `as_logged`.
    """

    def __init__(
        self,
        thermometer: Thermometer,
        overrides: Mapping[str, Any],
        resistor: Resistor | None,
        recorded: Callable[[str], Inputs | None],
    ) -> None:
        self._thermometer, self._overrides, self._resistor = thermometer, overrides, resistor
        self._recorded = recorded
        self._converters: dict[str | None, tuple[Converter | None, Converter]] = {}
        self._serial: str | None = None
        self._carried_mk: dict[str, float] = {}
        self._as_logged_mk = 0.0
        self._told: set[str] = set()
        self.converter = Converter(thermometer, self._settings(ConversionSettings()))  # the last one used
        self.inputs: dict[str, Inputs] = {}  # of each new calibration hash

    def reading(self, logged: Reading) -> Reading:
        self._check_serial(logged.thermometer)
        if logged.calibration not in self._converters:
            self._converters[logged.calibration] = self._pair(logged)
        old, new = self._converters[logged.calibration]
        self.converter = new
        reading = self._convert(logged, old, new)
        if reading.calibration and reading.calibration not in self.inputs:
            self.inputs[reading.calibration] = new.inputs(reading.calibration)
            if warning := r_tpw_warning(self._thermometer, logged.time):
                self._tell(warning)
        return reading._replace(
            station=logged.station,
            channel=logged.channel,
            seq=logged.seq,
            ratio=logged.ratio,
            r_ohm=reading.r_ohm if self._resistor and logged.ratio else logged.r_ohm,
            current_ma=logged.current_ma,
            simulated=logged.simulated,
        )

    def setup(self, logged: Setup) -> Setup:
        """Return a set-up of the log, with the thermometer and whatever else the user has changed."""
        if logged.values.get("thermometer") not in (None, self._serial):
            return logged  # --where has left its rows out
        changed: dict[str, Any] = {"thermometer": self._thermometer.serial}
        if "certificate" in logged.values:
            changed["certificate"] = self._thermometer.certificate.model_dump(
                mode="json", exclude_defaults=True
            )
            changed["channel"] = logged.section("channel") | to_jsonable_python(self._overrides)
            if self._resistor:
                changed["resistor"] = self._resistor.model_dump(mode="json", exclude_none=True)
        return logged._replace(values={**logged.values, **changed})

    def budget_mk(self) -> dict[str, float]:
        """Return the standard uncertainties of the last valid reading, by name."""
        return self.converter.budget_mk() | self._carried_mk

    def lacking(self) -> tuple[Unstated, ...]:
        return self.converter.lacking()

    def _convert(self, logged: Reading, old: Converter | None, new: Converter) -> Reading:
        if logged.status not in _MEASURED or not logged.r_ohm:
            return new.reading(Sample(logged.time, logged.status))  # type: ignore[arg-type]
        heating_ohm = _measured_heating_ohm(logged, old)
        applied_ohm = logged.self_heating_ohm
        if applied_ohm and (old is None or new.thermometer.r_tpw_at(logged.time).current_ma is None):
            # Nothing says that the new calibration holds for another current, so the correction stands.
            corrected = _sample(logged, new, None, less_ohm=applied_ohm)._replace(current_ma=None)
            reading = new.reading(corrected)._replace(self_heating_ohm=applied_ohm)
            reading = reading._replace(r_ohm=round((reading.r_ohm or 0) + applied_ohm, 12))
        else:
            reading = new.reading(_sample(logged, new, heating_ohm))
        self._carried_mk = {}
        if old and reading.valid:
            return self._with_logged_part(
                reading, logged, old.reading(_sample(logged, old, heating_ohm)), old
            )
        return reading

    def _with_logged_part(
        self, reading: Reading, logged: Reading, replayed: Reading, old: Converter
    ) -> Reading:
        if logged.u_mk and replayed.u_mk:
            unexplained = _steady_variance(logged) - _steady_variance(replayed)
            self._as_logged_mk = math.sqrt(unexplained) if unexplained > _ROUNDING * logged.u_mk**2 else 0.0
        noise_mk = reading.u_noise_mk if logged.u_noise_mk is None else logged.u_noise_mk
        carried = {"noise": noise_mk, AS_LOGGED: round(self._as_logged_mk, 9) or None}
        self._carried_mk = {name: u_mk for name, u_mk in carried.items() if u_mk is not None}
        u_mk = round(math.sqrt(_steady_variance(reading) + sum(u**2 for u in self._carried_mk.values())), 7)
        # What the replay lacks although the logged reading did not is in `as_logged`.
        complete = reading.u_complete or (
            logged.u_complete and _major_unstated(self.converter) <= _major_unstated(old)
        )
        return reading._replace(
            u_mk=u_mk,
            expanded_u_mk=round((reading.coverage_factor or 2) * u_mk, 7),
            u_noise_mk=noise_mk,
            u_complete=int(complete),
        )

    def _pair(self, logged: Reading) -> tuple[Converter | None, Converter]:
        inputs = self._recorded(logged.calibration or "")
        if inputs is None:
            self._tell(
                f"the record of calibration {shown(logged.calibration or '')} is not beside the log, "
                "so the instrument's part of the uncertainty is left out"
            )
            old, new = (
                None,
                Converter(self._thermometer, self._settings(ConversionSettings()), None, self._resistor),
            )
        else:
            old = Converter.from_inputs(inputs)
            resistor, name = old.resistor, old.setup.resistor_name
            if self._resistor and resistor:
                # A new value no longer cancels against an R_tpw that was measured with the old one.
                resistor, name = self._resistor, None
            settings = self._settings(old.settings)
            new = Converter(self._thermometer, settings, old.setup.accuracy, resistor, name)
        if self._resistor and logged.r_ohm and logged.ratio is None:
            raise BadInput("--reference-ohm: the log holds ohms, not ratios; leave this option out")
        if logged.self_heating_ohm is None and (
            warning := current_warning(new.setup, logged.current_ma, logged.time)
        ):
            self._tell(warning)
        return old, new

    def _settings(self, old: ConversionSettings) -> ConversionSettings:
        kept = old.subrange if old.subrange in self._thermometer.certificate.subrange else None
        return old.model_copy(update={"subrange": kept, **self._overrides})

    def _check_serial(self, serial: str | None) -> None:
        if serial is None or serial == self._serial:
            return
        if self._serial is not None:
            raise BadInput(
                f"the log holds readings of two thermometers, {shown(self._serial)} and {shown(serial)}; "
                "choose one with --where thermometer=SERIAL"
            )
        self._serial = serial
        if serial != self._thermometer.serial:
            self._tell(f"the log is of thermometer {shown(serial)}, not of {shown(self._thermometer.serial)}")

    def _tell(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            warn(f"warning: {message}")


def recompute_log(folder: Path, output: Path, recomputer: Recomputer, options: TableOptions) -> None:
    """Write a new log directory with this one channel, which `t90 report` reads like any other."""
    require_readable(folder)
    if not (days := layout.day_files(folder)):
        raise BadInput(f"{folder}: there are no day files here; name one channel's folder, such as logs/bath")
    with derived_log(output, folder.resolve().name) as log:
        for day in days:
            log.write_day(day, map(recomputer.reading, read_readings(day, options)))
        if not recomputer.inputs:
            raise BadInput(f"{folder}: there are no readings to compute again; check the folder and --where")
        for calibration, inputs in recomputer.inputs.items():
            log.write_calibration(calibration, inputs)
        log.write_setups(map(recomputer.setup, read_setups(folder.resolve())))
        if meta := layout.meta(folder):
            log.write_meta(meta | _changed_meta(recomputer))


def _changed_meta(recomputer: Recomputer) -> dict[str, Any]:
    return {
        "thermometer": recomputer.converter.thermometer.serial,
        "calibration": list(recomputer.inputs)[-1],
        "budget_mk": recomputer.budget_mk(),
        "unstated": recomputer.converter.unstated(),
        "warnings": [],
    }


def _sample(
    logged: Reading, converter: Converter, heating_ohm: float | None, less_ohm: float = 0.0
) -> Sample:
    r_ohm, time, current_ma = logged.r_ohm or 0.0, logged.time, logged.current_ma
    if not (converter.resistor and logged.ratio):
        return Sample(time, r_ohm=r_ohm - less_ohm, current_ma=current_ma, self_heating=heating_ohm)
    per_ohm = logged.ratio / r_ohm
    heating = heating_ohm and heating_ohm * per_ohm
    return Sample(time, ratio=logged.ratio - less_ohm * per_ohm, current_ma=current_ma, self_heating=heating)


def _measured_heating_ohm(logged: Reading, old: Converter | None) -> float | None:
    """Return the whole self-heating that a zero-power cycle found. The log holds only the part applied."""
    if logged.r_ohm and (zero_power_ohm := logged.extra.get("r_zero_power_ohm")):
        return logged.r_ohm - zero_power_ohm
    applied_ohm = logged.self_heating_ohm
    if not applied_ohm or old is None:
        return None
    if old.settings.self_heating_mk_per_ma2 is not None:
        # Without a time it leaves the noise estimate alone.
        stated_ohm = old.reading(_sample(logged, old, None)._replace(time=None)).self_heating_ohm
        if stated_ohm and math.isclose(stated_ohm, applied_ohm, rel_tol=1e-4):
            return None
    held_ma = old.thermometer.r_tpw_at(logged.time).current_ma
    share = 1 - (held_ma / logged.current_ma) ** 2 if held_ma and logged.current_ma else 1
    return applied_ohm / (share or 1)


def _steady_variance(reading: Reading) -> float:
    return max((reading.u_mk or 0.0) ** 2 - (reading.u_noise_mk or 0.0) ** 2, 0.0)


def _major_unstated(converter: Converter) -> set[Unstated]:
    return {missing for missing in converter.lacking() if missing.major}
