"""A calibration from its points to its file, with all that its user is told."""

from datetime import UTC, datetime
from typing import Any, NamedTuple

from daq.calibration.at_points import at_points
from daq.calibration.fit import FitOptions, calibrate, unused
from daq.calibration.point import Point
from daq.calibration.results import curve_budgets, point_results
from daq.calibration.soundness import contradiction, untested
from daq.calibration.stated_later import how_to_state
from daq.files.thermometer_text import thermometer_text
from daq.thermometry import Thermometer, check_thermometer
from daq.thermometry.record import CalibrationRecord
from daq.uncertainty.unstated import describe
from daq.views.calibration import curve_lines, point_record, residual_lines, result_lines
from daq.views.metrology import statement_record, unstated_lines


class Fitted(NamedTuple):
    """A calibration in each form that it is given out in."""

    text: str  # of the thermometer file
    report: list[str]
    record: dict[str, Any]  # for --json
    remarks: list[str]  # for standard error
    thermometer: Thermometer | None = None  # None without a curve


def fit(rows: list[Point], options: FitOptions) -> Fitted:
    """Calibrate, check the result, and write it out as text."""
    if options.no_fit or any(row.indicated_c is not None for row in rows):
        return _unfitted(rows, options)
    result = calibrate(rows, options)
    certificate, curve = result.thermometer.certificate, curve_budgets(result.thermometer)
    findings = check_thermometer(result.thermometer, datetime.now(UTC).date())
    notes, warnings = result.notes + findings.notes, result.warnings + findings.errors + findings.warnings
    doubts = filter(None, (contradiction(result.thermometer), *untested(result.thermometer)))
    warnings += [f"its certificate will be a draft: {each}" for each in doubts]
    report = [*residual_lines(result.residuals), *notes, "", *curve_lines(curve)]
    record = {
        "thermometer": certificate.model_dump(mode="json", exclude_defaults=True),
        "residuals": [residual._asdict() for residual in result.residuals],
        "points": [point_record(point) for point in point_results(result.thermometer)],
        "curve": [statement_record(table) for table in curve],
        "notes": notes,
        "warnings": warnings,
    }
    remarks = [
        f"{row.place} is not used: it lies outside the sub-ranges" for row in unused(rows, result.residuals)
    ]
    remarks += [f"warning: {problem}" for problem in warnings]
    return Fitted(
        thermometer_text(certificate, report),
        report,
        record,
        remarks + _cures(certificate.calibration),
        result.thermometer,
    )


def _unfitted(rows: list[Point], options: FitOptions) -> Fitted:
    file, notes, warnings = at_points(rows, options)
    report = [*result_lines(file), *notes, *unstated_lines(describe(file.calibration.unstated))]
    record = {
        "thermometer": file.model_dump(mode="json", exclude_defaults=True),
        "notes": notes,
        "warnings": warnings,
    }
    remarks = [*(f"warning: {problem}" for problem in warnings), *_cures(file.calibration)]
    return Fitted(thermometer_text(file, report), report, record, remarks)


def _cures(record: CalibrationRecord | None) -> list[str]:
    cures = dict.fromkeys(filter(None, map(how_to_state, record.unstated if record else ())))
    return (
        [f"warning: its certificate will be a draft; calibrate again with {' '.join(cures)}"] if cures else []
    )
