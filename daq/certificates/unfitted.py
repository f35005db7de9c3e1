"""What a certificate reports of a calibration that has results at its points only."""

from daq.calibration.results_file import ResultAtPoint, ResultsFile, slopes_ohm_per_k
from daq.certificates.reported import HYSTERESIS, Least, ReportedPoint, Results, coverage_probability
from daq.scale import reference_slope_per_k
from daq.scale.fixed_points import ZERO_CELSIUS_K
from daq.uncertainty.contributions import combined_u_mk


def unfitted_results(file: ResultsFile, least_u_mk: Least) -> Results:
    record, results = file.calibration, sorted(file.result, key=lambda each: each.t90_c)
    ohms = [each for each in results if each.r_ohm]
    slopes = slopes_ohm_per_k([each.t90_c for each in ohms], [each.r_ohm or 0.0 for each in ohms])
    slope_of = dict(zip(map(id, ohms), slopes or (), strict=False))

    def reported(result: ResultAtPoint) -> ReportedPoint:
        k, expanded_u_mk = result.factor(record.coverage_probability), None
        if result.expanded_u_mk:
            expanded_u_mk = max(k * combined_u_mk(result.contributions()), float(least_u_mk(result.t90_c)))
        return ReportedPoint(
            result.fixed_point,
            result.approach,
            result.t90_c,
            expanded_u_mk,
            k,
            result.r_ohm,
            slope_of.get(id(result)),
            result.w,
            float(reference_slope_per_k(result.t90_c + ZERO_CELSIUS_K)) if result.w else None,
            expanded_u_mk if result.w else None,
            indicated_c=result.indicated_c,
            resolution_k=result.resolution_k,
            adjustment=result.adjustment,
        )

    return Results(
        file.serial,
        "display" if file.is_display else "resistance",
        file.current_ma,
        list(map(reported, results)),
        bool(ohms),
        None,
        coverage_probability(record),
        [missing.of_calibration() for missing in record.unstated],
        any(each.source == HYSTERESIS for result in results for each in result.budget),
    )
