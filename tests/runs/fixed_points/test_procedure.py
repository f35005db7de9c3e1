"""Calibrations in virtual cells, whose true thermometers come from the oracle."""

import json
import math

import pytest

from daq.runs.fixed_points import measurement
from daq.runs.fixed_points.plan import load_fixed_point_plan
from daq.runs.fixed_points.purity import criteria_of
from daq.runs.operator import VirtualOperator
from daq.system.stop import Stop
from rigs.cell_calibrations import SLIPS, Bench, carry_out, errors_over_u, rehearsed, write_plan, wrong_points
from rigs.oracle import KELVIN


def touched(tmp_path, script, prepare=lambda bench: None, **keys):
    """Do each of the script's actions in turn, once the run waits for its words at its step."""
    script = list(script)

    class Touched(Bench):
        async def sleep(self, seconds):
            progress = self.run.progress()
            if script and script[0][0] == progress.point and script[0][1] in progress.waiting_for:
                action = script.pop(0)[2]
                self.operator.type(action) if isinstance(action, str) else action(self)
            await super().sleep(seconds)

    plan = load_fixed_point_plan(write_plan(tmp_path / "plan", **keys))
    prepare(bench := Touched(plan, tmp_path / "run/log"))
    record = carry_out(bench, tmp_path / "run")
    assert not script
    return record, bench


def points(record):
    return " ".join(row["point"] for row in record.rows())


def stop(bench):
    bench.run.stop(Stop("Ctrl-C"))


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_noticed_and_leaves_no_wrong_point(tmp_path, slip):
    plan = write_plan(
        tmp_path / "plan", "Zn Sn", "AB" if "left in" in slip else "A", "Zn" * ("checks" in slip)
    )
    record, bench = rehearsed(plan, tmp_path / "run", seed=1, slip=slip)
    assert bench.prompts.keys() - {"move", "realisation"}
    assert record.state == "finished" and wrong_points(record, bench) == 0


@pytest.mark.parametrize(("metals", "zero_power"), [("Zn Sn Hg Ar", True), ("Ga Hg", False)])
def test_the_fit_of_a_run_reads_its_true_thermometer(tmp_path, metals, zero_power):
    _, bench = rehearsed(write_plan(tmp_path / "plan", metals, zero_power=zero_power), tmp_path / "run")
    at, between = errors_over_u(bench, tmp_path / "run")
    assert max(abs(share) for _, share in [*at, *between]) < 0.5  # it has noise, and no other error
    assert set(bench.prompts) == {"move", "realisation"}


def test_a_point_waits_for_its_water_point_and_is_divided_by_that(tmp_path):
    record, _ = touched(tmp_path, [(3, "settle", stop)])
    assert (record.state, points(record)) == ("stopped", "H2O")

    def oxidise(bench):
        bench.true["A"] = bench.true["A"]._replace(r_tpw_ohm=bench.true["A"].r_tpw_ohm * (1 + 2e-6))

    record, bench = touched(tmp_path, [(3, "measuring", oxidise)])
    assert (record.state, points(record)) == ("finished", "H2O Zn H2O Sn H2O")
    true = bench.true["A"]
    assert record.w(record.steps[3]) == pytest.approx(true.r_ohm(KELVIN["Sn"]) / true.r_ohm(273.16), abs=4e-7)


def test_a_step_can_be_repeated_or_skipped(tmp_path):
    record, _ = touched(tmp_path, [(3, "settle", "nonsense"), (3, "settle", "Repeat"), (4, "settle", "skip")])
    measured = [event.message[:6] for event in record.events if event.message.endswith("was measured.")]
    assert measured == ["Step 1", "Step 2", "Step 2", "Step 3", "Step 5"]
    assert (record.state, points(record)) == ("failed", "H2O Zn H2O H2O") and record.is_over


def test_the_kind_of_plateau_is_the_operators_and_is_never_guessed(tmp_path):
    class Melting(VirtualOperator):
        def prompt(self, prompt):
            self.type("perhaps")
            self.type("MELT")

    class Absent(VirtualOperator):
        has_gone = True

        def prompt(self, prompt):
            pass

    record, _ = touched(tmp_path, [], lambda bench: setattr(bench, "operator", Absent()), metals="In")
    assert "there is no terminal for someone to say whether In-1 is on a freeze" in record.message
    record, _ = touched(tmp_path, [], lambda bench: setattr(bench, "operator", Melting()), metals="In")
    assert [step.result.realisation for step in record.steps] == [None, "melt", None]
    assert '"realisation":"melt"' in next(tmp_path.glob("run/log/sprt/setup*")).read_text("utf-8")


def test_an_impure_thermometer_is_measured_once_the_operator_accepts_it(tmp_path):
    def impure(bench):
        bench.true["A"], bench.operator = bench.true["A"]._replace(a=-1.5e-3), VirtualOperator()

    record, _ = touched(tmp_path, [], impure, metals="Ga")
    assert "purity criteria" in record.steps[1].result.notes[0]
    ((criterion,),) = criteria_of(record).values()
    assert criterion.w == pytest.approx(1.11813889 - 1.5e-3 * 0.118, abs=1e-6)
    assert criterion.is_measured and not criterion.is_met


def test_a_check_sprt_enters_the_budget_and_its_cells_chart(tmp_path):
    def sink(bench):
        bench.sunk_k = -6e-4

    record, bench = touched(tmp_path, [(3, "measuring", sink)], metals="In", checked="In", in_register=True)
    plain, row = record.steps[2].result.row, record.rows()[1]
    assert row["budget"][-1]["u_mk"] == pytest.approx(0.6 / math.sqrt(3), abs=0.05)
    assert row["expanded_u_mk"] == pytest.approx(math.hypot(plain["expanded_u_mk"], 1.2 / 3**0.5), abs=0.07)
    chart = bench.plan.station.register.checks_path
    assert {each["thermometer"] for each in record.rows()} == {"A"} and not chart.exists()
    measurement.chart(bench.plan, record, record.steps[-1])
    true = bench.true["M"]
    assert json.loads(chart.read_bytes())["w"] == pytest.approx(
        true.r_ohm(KELVIN["In"]) / true.r_ohm(273.16), abs=4e-7
    )


@pytest.mark.parametrize(("answer", "times_in_indium"), [("same", 1), ("new", 2)])
def test_a_resumed_run_asks_whether_its_checked_plateau_is_the_same(tmp_path, answer, times_in_indium):
    class Answering(VirtualOperator):
        def prompt(self, prompt):
            super().prompt(prompt._replace(answers=(answer,)) if prompt.kind == "same plateau" else prompt)

    keys = {"metals": "In", "checked": "In"}
    touched(tmp_path, [(4, "settle", stop)], **keys)
    record, _ = touched(tmp_path, [], lambda bench: setattr(bench, "operator", Answering()), **keys)
    assert sum("A in In-1 was measured" in event.message for event in record.events) == times_in_indium
    assert record.state == "finished"
