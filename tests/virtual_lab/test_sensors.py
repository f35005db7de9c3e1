import numpy as np
import pytest

from daq.errors import BadInput
from daq.monitors import MonitorSettings
from daq.thermometry import Certificate, Thermometer
from daq.virtual_lab import SimulationSettings, sensor_for
from rigs.curves import readings, watch


def sprt(subrange=8, **keys):
    return Thermometer(Certificate(serial="S", r_tpw_ohm=25.5, subrange={subrange: {"a": 0, "b": 0}}, **keys))


class Bench:
    def __init__(self, base, believed=None, monitors=None, seed=1, **simulation):
        self.thermometer, self.now = believed or sprt(), 0.0
        settings = SimulationSettings(**simulation), self.thermometer, MonitorSettings(**(monitors or {}))
        self.sensor = sensor_for(*settings, base, seed, lambda: self.now)

    def t90_c(self, times, current_ma=1.0):
        ohms = []
        for self.now in times:
            ohms.append(self.sensor(current_ma))
        return self.thermometer.t90_c(np.array(ohms))


def test_a_bath_settles_and_cycles(tmp_path):
    time = np.arange(0, 5400, 3.0)
    t90_c = Bench(tmp_path, setpoint_c=80, cycle_mk=2).t90_c(time)
    assert t90_c[0] == pytest.approx(79.95, abs=1e-3)
    assert t90_c[-600:].mean() == pytest.approx(80, abs=2e-5)
    assert t90_c[-600:].std() == pytest.approx(2e-3 / 2**0.5, rel=0.02)
    assert watch(readings(time, t90_c)).kinds == ["stable"]


def test_the_default_bath_is_within_the_thermometers_range(tmp_path):
    assert -189 < Bench(tmp_path, sprt(4)).t90_c([0, 5000])[-1] < 0


def test_two_channels_share_the_bath_but_not_the_noise(tmp_path):
    first = Bench(tmp_path, seed=1).t90_c(np.arange(0, 9000, 10.0))[-300:]
    later = Bench(tmp_path, seed=2).t90_c(np.arange(50, 9000, 10.0))[-300:]
    assert np.std(first - later) == pytest.approx(5e-5 * 2**0.5, rel=0.15)


def test_a_tin_cell_freezes_as_its_impurity_says_and_then_melts(tmp_path):
    time = np.arange(0, 38_000, 20.0)
    cell = {"substance": "Sn", "depth_m": 0.2}
    t90_c = Bench(tmp_path, monitors={"cell": cell}, impurity_ppm=1, supercool_k=9, noise_mk=0.01).t90_c(time)
    assert t90_c.min() == pytest.approx(231.928 - 9, abs=0.01)
    freeze, melt = watch(readings(time, t90_c), cell=cell).plateaus
    # 2.2 mK/m of head, less 0.296 mK for 1 µmol/mol: once at the liquidus, and twice when half is liquid.
    assert freeze.t90_c == pytest.approx(231.928 + 0.44e-3 - 0.296e-3, abs=3e-5)
    assert melt.t90_c == pytest.approx(231.928 + 0.44e-3 - 0.592e-3, abs=5e-5)


@pytest.mark.parametrize(
    ("substance", "subrange", "kind"),
    [("H2O", 8, "steady"), ("Ga", 8, "melt"), ("Zn", 8, "freeze"), ("Ar", 4, "melt")],
)
def test_a_cell_reaches_its_plateau_by_default(tmp_path, substance, subrange, kind):
    time, cell = np.arange(0, 7200, 20.0), {"substance": substance}
    t90_c = Bench(tmp_path, sprt(subrange), {"cell": cell}).t90_c(time)
    (plateau,) = watch(readings(time, t90_c), cell=cell).plateaus
    assert plateau.kind == kind
    assert abs(plateau.offset_mk) < 0.3


@pytest.mark.parametrize(
    ("keys", "at_1_ma", "at_2_ma"), [({"current_ma": 0}, 3, 12), ({"current_ma": 1}, 0, 9), ({}, 0, 9)]
)
def test_self_heating_is_counted_from_the_calibrations_current(tmp_path, keys, at_1_ma, at_2_ma):
    bench = Bench(tmp_path, sprt(**keys), self_heating_mk_per_ma2=3, noise_mk=0, cycle_mk=0, start_offset_k=0)
    heating_mk = [1e3 * (bench.t90_c([0], current_ma)[0] - 25) for current_ma in (1, 2)]
    assert heating_mk == pytest.approx([at_1_ma, at_2_ma], abs=1e-4)


def test_speed_shortens_time(tmp_path):
    time = np.arange(0, 1000, 50.0)
    assert Bench(tmp_path, speed=50).t90_c(time / 50) == pytest.approx(Bench(tmp_path).t90_c(time), abs=1e-9)


def test_the_true_thermometer_can_differ_from_the_channels(tmp_path):
    (tmp_path / "true.toml").write_text('serial = "T"\nr_tpw_ohm = 25.501\n[subrange.8]\na = 0\nb = 0\n')
    bench = Bench(tmp_path, monitors={"cell": {"substance": "H2O"}}, thermometer="true.toml", noise_mk=0)
    bench.t90_c([0, 5000])
    assert bench.sensor(1.0) == pytest.approx(25.501, abs=1e-6)


def test_a_thermometer_far_outside_its_range_still_has_a_resistance(tmp_path):
    assert 40 < Bench(tmp_path, sprt(4), {"cell": {"substance": "Sn"}}).sensor(1.0) < 55


def test_a_replay_gives_each_row_once_and_then_ends(tmp_path):
    (tmp_path / "log.csv").write_text("n,R (ohm)\n1,25.1234567\n2,25.2\n")
    sensor = Bench(tmp_path, replay="log.csv", column=2).sensor
    assert [sensor(1.0) for _ in range(4)] == [25.1234567, 25.2, None, None]


def test_a_missing_replay_is_refused_at_once(tmp_path):
    with pytest.raises(BadInput, match="no such file"):
        Bench(tmp_path, replay="absent.csv")
