"""What `t90 register --json` prints."""

from typing import Any

from daq.register.chart import Chart, Stretch
from daq.register.issued import Recalled
from daq.register.prediction import prediction_of
from daq.register.standing import Standing
from daq.views.register import wording

Json = dict[str, Any]


def standing_record(standing: Standing) -> Json:
    table, drift, prediction = standing.calibration.table, standing.drift(), prediction_of(standing)
    return {
        "kind": standing.entry.section.noun,
        "serial": standing.entry.serial,
        "certificate_number": table.certificate_number,
        "calibrated": table.calibrated and table.calibrated.isoformat(),
        "expires": table.expires and table.expires.isoformat(),
        "state": standing.states[0],
        "states": standing.states,
        "drift": drift
        and {
            "unit": wording.unit(standing),
            **{key: getattr(drift, key) for key in ("per_year", "u_per_year", "scatter", "n", "dof")},
        },
        "prediction": prediction and {**prediction._asdict(), "coverage_factor": prediction.coverage_factor},
        "charts": [_chart(chart) for chart in standing.charts],
        "remarks": list(wording.remarks(standing)),
    }


def recalled_record(recalled: Recalled) -> Json:
    return recalled.certificate.model_dump(mode="json") | {"replaced_by": recalled.replaced_by}


def _chart(chart: Chart) -> Json:
    return {
        "quantity": chart.quantity,
        "baselines": [_stretch(stretch) for stretch in chart.stretches],
        "patterns": chart.patterns(),
    }


def _stretch(stretch: Stretch) -> Json:
    limits = stretch.limits
    return {
        "start": stretch.start and stretch.start.isoformat(),
        "centre_mk": limits and limits.centre,
        "low_mk": limits and limits.low,
        "high_mk": limits and limits.high,
        "values": [
            {"time": check.time.isoformat(), "mk": check.mk, "beyond": limits and limits.exclude(check.mk)}
            for check in stretch.checks
        ],
    }
