import csv
import json
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from scipy import stats

from daq.register.chart import Baseline, Check, Decision, chart_of
from daq.register.limits import Limits, Pattern, ewma, ewma_half_width, limits_of, patterns
from daq.uncertainty.drift import drift_of

# NIST/SEMATECH e-Handbook of Statistical Methods, 6.3.2.2.
HANDBOOK = [49.6, 47.6, 49.9, 51.3, 47.8, 51.2, 52.6, 52.4, 53.6, 52.1]
YEAR_S = 365.25 * 86400


def day(number):
    return date(2026, 1, 1) + timedelta(number)


def chart(values, **keys):
    start = datetime(2026, 1, 1, tzinfo=UTC)
    return chart_of("R_tpw", "", [Check(start + timedelta(n), mk) for n, mk in enumerate(values)], **keys)


@pytest.fixture(scope="module")
def nist(shared_data):
    with (shared_data / "nist_resistor_1980_1985.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    times = [datetime.fromisoformat(row["date"] + "T00:00Z").timestamp() for row in rows]
    return np.array(times), np.array([float(row["value"]) for row in rows])


def test_the_handbooks_chart_of_individuals():
    found = chart(HANDBOOK)
    limits = found.stretches[0].limits
    assert (limits.centre, limits.low, limits.high) == pytest.approx((50.81, 45.8159, 55.8041), abs=5e-5)
    assert not found.excursions


def test_the_handbooks_ewma_chart(shared_data):
    example = json.loads((shared_data / "control_chart_examples.json").read_bytes())["ewma"]
    values, sigma = example["values"], example["sigma"]
    assert ewma(values, 50) == pytest.approx(example["z"], abs=0.0051)
    half_width = ewma_half_width(sigma, len(values))
    assert (50 - half_width, 50 + half_width) == pytest.approx((47.4115, 52.5884), abs=1e-4)
    assert not any(Pattern.TREND in patterns(values[:n], Limits(50, sigma)) for n in range(21))


def test_correlated_readings_do_not_narrow_the_limits(nist):
    times, values = nist
    residuals = values - np.polyval(np.polyfit(times, values, 1), times)
    naive = Limits(0, np.abs(np.diff(residuals)).mean() / 1.128)
    limits = limits_of(residuals.tolist())
    assert sum(map(naive.exclude, residuals)) == 71
    assert limits.correlated and limits.sigma == pytest.approx(0.0138, abs=5e-5)
    # Real readings have longer tails than normal ones, of which 3 would be outside.
    assert sum(map(limits.exclude, residuals)) == np.sum(np.abs(stats.zscore(residuals, ddof=1)) > 3) == 16


def test_limits_stay_fixed_and_need_a_whole_baseline():
    assert chart(HANDBOOK[:9]).stretches[0].limits is None
    assert chart([1.0] * 12).stretches[0].limits is None
    assert chart([*HANDBOOK, 55, 55.5, 70]).stretches[0].limits == chart(HANDBOOK).stretches[0].limits


def test_own_limits_need_no_baseline_and_include_their_ends():
    found = chart([0.3, -0.1, 0.31], baselines=[Baseline(low_mk=-0.1, high_mk=0.3)])
    assert [each.check.mk for each in found.excursions] == [0.31]


@pytest.mark.parametrize(
    ("keys", "days_out"),
    [
        ({}, range(10, 20)),
        ({"decisions": [Decision(day=day(9), reason="of an earlier value")]}, range(10, 20)),
        ({"decisions": [Decision(day=day(13), reason="annealed")]}, range(10, 13)),
        ({"decisions": [Decision(day=day(13), reason="mantle stuck", faulty_check=True)]}, []),
        ({"baselines": [Baseline(start=day(12))]}, range(10, 12)),
        ({"end": day(15)}, range(10, 15)),
    ],
)
def test_good_values_do_not_end_an_excursion_but_the_user_does(keys, days_out):
    (excursion,) = chart([*HANDBOOK, 60, 50, 50], **keys).excursions
    assert [n for n in range(20) if excursion.lasts_into(day(n), day(n))] == list(days_out)
    assert excursion.last_good == day(9)


def test_a_creep_only_warns():
    found = chart([*HANDBOOK, *np.linspace(51, 55, 9)])
    assert not found.excursions
    assert found.patterns() == [Pattern.RUN, Pattern.NEAR_LIMIT, Pattern.TREND]
    assert chart([*HANDBOOK, 51, 50, 52]).patterns() == []


def test_the_prediction_agrees_with_another_regression(nist):
    times, values = nist
    drift, other = drift_of(times.tolist(), values.tolist()), stats.linregress(times / YEAR_S, values)
    assert (drift.per_year, drift.u_per_year) == pytest.approx((other.slope, other.stderr))
    assert (drift.value(0), drift.u_line(0)) == pytest.approx((other.intercept, other.intercept_stderr))
    assert (drift.per_year, drift.scatter) == pytest.approx((0.04114, 0.01377), abs=5e-6)


def test_five_yearly_values_predict_the_sixth(nist):
    times, values = nist
    years = [datetime.fromtimestamp(time, UTC).year for time in times]
    *firsts, last = (years.index(year) for year in range(1980, 1986))
    drift, then = drift_of(times[firsts].tolist(), values[firsts].tolist()), times[last]
    found = drift.value(then), drift.u_line(then), drift.u_prediction(then)
    assert found == pytest.approx((28.1006, 0.0079, 0.0109), abs=5e-5)
    assert (drift.dof, round(drift.coverage_factor, 2)) == (3, 3.18)


def test_two_values_or_one_week_give_no_drift():
    assert drift_of([0, YEAR_S], [1, 2]) is None
    assert drift_of([0, 86400, 7 * 86400], [1, 2, 4]) is None
