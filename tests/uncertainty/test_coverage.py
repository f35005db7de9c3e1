import math

import numpy as np
import pytest

from daq.thermometry import Sample
from daq.uncertainty.coverage import coverage_factor
from tests.thermometry.helpers import converter, industrial

PERFECT = {"offset_ohm": 0}


def test_the_dry_block_of_ea_4_02_example_s11():
    limits_mk = {"ageing": 40, "display": 50, "radial": 100, "axial": 250, "hysteresis": 50, "stability": 30}
    terms = {name: {"half_width_mk": limit} for name, limit in limits_mk.items()} | {"bridge": {"u_mk": 10}}
    reference = industrial(uncertainty={"expanded_u_mk": 30})
    table = converter(reference, PERFECT, coverage_probability=0.95, terms=terms).budget_at(180)
    assert table.u_mk == pytest.approx(164.29, abs=0.005)
    # The example's 1.81 is an approximation. All eight inputs are drawn here.
    rng = np.random.default_rng(1)
    errors = sum(rng.uniform(-limit, limit, 400_000) for limit in limits_mk.values())
    errors += rng.normal(0, math.hypot(15, 10), errors.size)
    assert 1.81 <= table.coverage_factor <= np.quantile(abs(errors), 0.95) / table.u_mk <= 1.835
    assert round(table.expanded_u_mk / 1e3, 1) == 0.3


@pytest.mark.parametrize(("dof", "student"), [(1, 12.71), (2, 4.30), (5, 2.57), (20, 2.09), (math.inf, 1.96)])
def test_with_no_rectangle_it_is_students_t(dof, student):
    """GUM, Table G.2."""
    assert round(coverage_factor(0.95, 1.0, dof, 0.0), 2) == student


@pytest.mark.parametrize("probability", [0.95, 0.99])
@pytest.mark.parametrize(("share", "dof"), [(1.0, None), (0.9, None), (0.5, None), (0.9, 4), (0.6, 10)])
def test_it_covers_a_rectangle_with_a_normal_or_a_student_part(probability, share, dof):
    rng, rest = np.random.default_rng(1), math.sqrt(1 - share**2)
    others = rest * rng.normal(size=200_000)
    errors = share * math.sqrt(3) * rng.uniform(-1, 1, others.size) + others
    # With few degrees of freedom, each laboratory has its own estimate of the other part.
    estimates = rest * np.sqrt(rng.chisquare(dof, 2000) / dof) if dof else np.array([rest])
    covered = []
    for estimate, own in zip(estimates, np.array_split(errors, len(estimates)), strict=True):
        u = math.hypot(share, estimate)
        k = coverage_factor(probability, u, dof * (u / estimate) ** 4 if dof else math.inf, share)
        covered.append(np.mean(abs(own) <= k * u))
    assert np.mean(covered) == pytest.approx(probability, abs=0.01 if dof else 0.002)


def test_a_term_may_vary_with_temperature_but_holds_only_where_it_is_stated():
    one = converter(
        industrial(uncertainty={"expanded_u_mk": 0}),
        PERFECT,
        terms={"bath": {"u_mk": [2, 6], "at_c": [0, 200]}},
    )
    assert [one.budget_at(t90_c).u_mk for t90_c in (0, 50, 201)] == pytest.approx([2, 3, 6])
    assert one.convert(np.array([100.0, 138.5055]))[1] == pytest.approx([2, 4])
    assert [one.budget_at(t90_c).u_complete for t90_c in (201, 250)] == [1, 0]


@pytest.mark.parametrize(("current_ma", "complete"), [(1.0, 1), (None, 0)])
def test_an_unknown_current_is_not_taken_for_the_calibrations(current_ma, complete):
    sensor = industrial(current_ma=0, uncertainty={"expanded_u_mk": 1})
    one = converter(sensor, self_heating_mk_per_ma2=2.35, u_self_heating_mk_per_ma2=0.1)
    assert one.reading(Sample(None, r_ohm=100.0, current_ma=current_ma)).u_complete == complete
