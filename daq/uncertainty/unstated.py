"""What a budget may lack. A major input makes `u_complete` 0."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from daq.uncertainty.components import COMPONENTS

# Files hold an unstated input as its `str`, so these parts of it never change.
MINOR, OF_REFERENCE, OF_POINTS = " (minor)", "the reference's ", "its points lack "


@dataclass(frozen=True)
class Unstated:
    """An input that a budget lacks.

    `through` lists the steps by which the gap reached that budget, the nearest first: from a reference
    thermometer, or from the points of a thermometer's own calibration.
    """

    component: str
    cure: str  # for people only
    major: bool = True
    through: tuple[Literal["reference", "calibration"], ...] = ()

    def __str__(self) -> str:
        name, cure = self._name_and_cure()
        return name + ("" if self.major else MINOR) + (f": {cure}" if cure else "")

    @property
    def name(self) -> str:
        """The line of the budget that it is missing from."""
        return self._name_and_cure()[0]

    @property
    def makes_a_draft(self) -> bool:
        """Whether a certificate whose points lack it cannot be final."""
        need = COMPONENTS[self.component].need if self.component in COMPONENTS else None
        return self.major or bool(
            need and (self.through[-1:] == ("reference",) or not need.of_reference_only)
        )

    def of_reference(self) -> "Unstated":
        return replace(self, through=("reference", *self.through))

    def of_calibration(self) -> "Unstated":
        return replace(self, through=("calibration", *self.through))

    def _name_and_cure(self) -> tuple[str, str]:
        name, cure = self.component, self.cure
        for step in reversed(self.through):
            if step == "reference":
                name = OF_REFERENCE + name
            else:
                name, cure = "calibration", f"{OF_POINTS}{name}; {cure}"
        return name, cure


def any_major(lacking: Iterable[Unstated]) -> bool:
    return any(missing.major for missing in lacking)


def each_once(lacking: Iterable[Unstated]) -> tuple[Unstated, ...]:
    """Drop the repeats, and put the major ones first."""
    return tuple(sorted(dict.fromkeys(lacking), key=lambda missing: not missing.major))


def describe(lacking: Iterable[Unstated]) -> list[str]:
    return list(map(str, each_once(lacking)))


CVD_CALIBRATION = Unstated(
    "calibration", "give uncertainty.expanded_u_mk, the points, or cvd.tolerance_class"
)
CLASS_RANGE = Unstated("calibration", "the class does not hold here; check cvd.construction, or calibrate it")
R_TPW = Unstated("water_point", "give fixed_points.H2O.expanded_u_mk or r_tpw_expanded_u_ohm")
OWN_R_TPW = Unstated("water_point", "give expanded_u_mk in the [[water_point]] that is in force")
R_TPW_RESISTOR = Unstated(
    "water_point",
    "R_tpw was measured against a resistor whose value does not cancel on this channel; "
    "measure it again, or include that resistor in its expanded_u_mk and remove its name",
)
CALIBRATION_OHM = Unstated(
    "water_point", "give r_tpw_expanded_u_ohm, which includes the calibrating laboratory's ohm", major=False
)
CALIBRATION_CELL = Unstated(
    "water_point", "give the calibration's fixed_points.H2O.expanded_u_mk", major=False
)
DRIFT = Unstated("drift", "give uncertainty.drift_mk or drift_mk_per_year for the thermometer", major=False)
DRIFT_DATES = Unstated("drift", "drift_mk_per_year needs the times of the reading and of R_tpw", major=False)
INSTRUMENT = Unstated(
    "instrument", "give its specification in the station file's [instruments.NAME.accuracy]"
)
RANGE = Unstated("instrument", "range_ppm needs the range, which is not reported; give accuracy.range_ohm")
LINEARITY = Unstated(
    "linearity", "linearity_ratio needs a resistor on the channel; or give offset_ohm instead"
)
RESISTOR = Unstated("reference_resistor", "give its expanded_u_ppm")
RESISTOR_DRIFT = Unstated("resistor_drift", "give the resistor's u_drift_ppm_per_year", major=False)
RESISTOR_DATES = Unstated("resistor_drift", "the reading has no time, so the resistor's drift is left out")
RESISTOR_TEMPERATURE = Unstated(
    "resistor_temperature", "give the resistor's coefficient_ppm_per_k and u_bath_k", major=False
)
NOISE = Unstated("noise", "it is estimated once there are ten timed readings; or give noise_mk", major=False)
LEADS = Unstated(
    "leads.resistance", "give the channel's u_leads_ohm, which is 0 with four wires", major=False
)
UNKNOWN_CURRENT = Unstated(
    "self_heating",
    "it is measured but not corrected; give current_ma in the thermometer file, 0 for zero power",
)
MEASURING_CURRENT = Unstated(
    "self_heating", "the measuring current is not known, and may not be the calibration's; give current_ma"
)
ZERO_POWER = Unstated(
    "self_heating", "each zero-power cycle evaluates it, so it is known only while measuring", major=False
)
R_TPW_CURRENT = Unstated("self_heating", "R_tpw was measured at another current than the calibration's")
EXTRAPOLATION = Unstated("extrapolation", "the error beyond the calibrated range is not known", major=False)

# Of a calibration point.
NO_RECORD = Unstated("instrument", "the record of the channel's set-up is not beside the log")
READOUT = Unstated(
    "instrument", "give the station's [instruments.NAME.accuracy], or --readout-u-ppm for a log already made"
)
HEATING_BY_HAND = Unstated("self_heating", "give the uncertainty of --self-heating-mk as --self-heating-u-mk")
POINT_CURRENT = Unstated("self_heating", "the log does not hold the measuring current; give --current-ma")
CALIBRATION_CURRENT = Unstated(
    "self_heating", "not every point says which current it holds for; give t90 calibrate --current-ma"
)
TWO_CURRENTS = Unstated(
    "one current", "it changed during the period; choose one part of it with --from and --to"
)
TWO_REFERENCES = Unstated(
    "one reference", "two were used during the period; choose one part of it with --from and --to"
)
AS_LOGGED = Unstated("whole budget", "its readings have u_complete 0; t90 check on the station file says why")
CELL = Unstated("cell", "give cell.expanded_u_mk in the station file, or as --set cell.expanded_u_mk=0.1")
EARLIER_TABLE = Unstated(
    "readout",
    "an earlier t90 report wrote the table, and may have left out the readout and the resistor; "
    "make it again with t90 report LOGS --points new.csv",
)
DEPTH = Unstated("depth", "give cell.depth_m in the station file, or --depth-m", major=False)
SET_UP = Unstated("set-up", "the log has no sure record of it; if it never changed, give --same-set-up")


def of_bath(name: str) -> Unstated:
    return Unstated(name, f"give terms.{name} on the sensor's channel, if only as 0", major=False)


def self_heating(key: str = "self_heating_mk_per_ma2") -> Unstated:
    return Unstated("self_heating", f"give u_{key}, or measure at zero power", major=False)


SELF_HEATING = self_heating()


def other_current(key: str = "self_heating_mk_per_ma2") -> Unstated:
    cure = f"match it, measure at zero power, or give {key} and u_{key}"
    return Unstated("self_heating", f"the current is not the calibration's; {cure}")


def of_points(name: str, labels: list[str]) -> Unstated:
    shown = ", ".join(labels[:8]) + (" and more" if len(labels) > 8 else "")
    return Unstated(name, f"give expanded_u_mk for {shown}, or one uncertainty.expanded_u_mk for all")


def beyond_term(name: str) -> Unstated:
    return Unstated(name, "it is not stated for this temperature; extend its at_c")
