"""What a certificate is made from: a thermometer with its curve, or results at points."""

from pathlib import Path

from daq.calibration.results_file import ResultsFile
from daq.certificates.fitted import fitted_results
from daq.certificates.reported import Least, Results
from daq.certificates.unfitted import unfitted_results
from daq.files.kinds import has_no_curve
from daq.files.settings import read_toml, validate
from daq.files.thermometers import thermometer_from
from daq.thermometry import Thermometer
from daq.thermometry.record import CalibrationRecord

Calibrated = Thermometer | ResultsFile


def load_calibrated(path: Path) -> Calibrated:
    data = read_toml(path)
    return validate(data, ResultsFile, path) if has_no_curve(data) else thermometer_from(data, path)


def record_of(calibrated: Calibrated) -> CalibrationRecord | None:
    return (calibrated.certificate if isinstance(calibrated, Thermometer) else calibrated).calibration


def results_of(calibrated: Calibrated, step_k: float | None, least_u_mk: Least) -> Results:
    if isinstance(calibrated, Thermometer):
        return fitted_results(calibrated, step_k, least_u_mk)
    return unfitted_results(calibrated, least_u_mk)
