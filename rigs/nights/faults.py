"""A night, drawn from its seed: the plan, the bath, the thermometers, and what goes wrong."""

import math
from random import Random

from rigs.nights.panels import PANELS
from rigs.nights.probes import Probe, Spell
from rigs.nights.tank import Tank

MIN_C, MAX_C = 0.0, 110.0
WINDOW_S, SOAK_S, MEASURE_S, TIMEOUT_S, PATIENCE_S = 300, 120, 300, 3000, 300
NEAR_K, FOLLOW_K, DRIFT_K = 0.5, 5.0, 0.003
REFERENCE, SENSORS = "ref", ("p1", "p2")
POINT_S = 1700  # roughly what a point takes, so that faults fall anywhere in a night


class Night:
    """All that is true of one night. The kinds of fault take turns, and some nights have a second."""

    def __init__(self, seed: int):
        self.seed = seed
        self.draw = draw = Random(f"night {seed}")
        self.model = draw.choice(sorted(PANELS))
        self.park_c = draw.choice([25.0, 25.0, 40.0])
        first_c = self.park_c + draw.choice([-15, 8, 12, 20])
        self.setpoints_c = [first_c, first_c + draw.choice([-6, 3, 10, 15] if first_c > 20 else [3, 8])]

        self.tank = Tank(
            Random(f"tank {seed}"),
            start_c=self.park_c,
            shows_late_s=draw.choice([0, 0, draw.uniform(0.5, 3), draw.uniform(3, 20)]),
            ramp_k_per_s=draw.choice([0, 0, draw.uniform(1, 5) / 60]),
        )
        self.panel = PANELS[self.model](self.tank, draw)
        self.probes = {
            name: Probe(self.tank, Random(f"{name} {seed}"), name == REFERENCE)
            for name in (REFERENCE, *SENSORS)
        }

        self.killed_at = self.stopped_at = math.inf
        self.resumed_after_s = None
        self.disk_full, self.broker_away = Spell(), Spell()
        self.struck = set()  # the thermometers that a fault touches
        self.meddled_at = -math.inf  # when the set point was last changed, other than over the wire

        faults = [FAULTS[seed % len(FAULTS)]]
        if faults[0] is not sound and draw.random() < 1 / 3:
            faults.append(draw.choice([fault for fault in FAULTS if fault not in (sound, faults[0])]))
        if faults[0] is not sound and draw.random() < 1 / 2:
            faults.append(broker_outage)
        self.faults = [fault.__name__ for fault in faults]
        self.may_end_early = any(fault not in SURVIVABLE for fault in faults)
        for fault in faults:
            fault(self)

    def sometime(self):
        return self.draw.uniform(30, POINT_S * len(self.setpoints_c))

    def a_spell(self):
        start = self.sometime()
        return Spell(start, start + self.draw.choice([math.inf, self.spread(30, 2000)]))

    def spread(self, least, most):
        return math.exp(self.draw.uniform(math.log(least), math.log(most)))

    def strike(self, name=None):
        name = name or self.draw.choice(SENSORS)
        self.struck.add(name)
        return self.probes[name]

    def befalls_bath(self, when, **state):
        self.tank.at(when, lambda: vars(self.tank).update(state))

    def on_parking(self, action):
        """Call `action(now)` each time that park_c is written."""
        earlier = self.tank.on_write

        def on_write(now, celsius):
            earlier(now, celsius)
            if abs(celsius - self.park_c) < 0.02:
                action(now)

        self.tank.on_write = on_write

    def meddle(self, when, celsius, by_person=True):
        def change():
            self.meddled_at = when
            self.tank.aim(celsius, by_person)

        self.tank.at(when, change)


def sound(night):
    pass


def stuck_heater(night):
    night.befalls_bath(night.sometime(), stuck_power=night.draw.choice([1.0, night.spread(0.03, 1)]))


def heater_sticks_on_parking(night):
    after_s, power = night.draw.uniform(0, 90), night.draw.choice([0.0, 1.0, night.spread(0.03, 1)])
    night.on_parking(lambda now: night.befalls_bath(now + after_s, stuck_power=power))


def panel_change(night):
    night.meddle(night.sometime(), round(night.draw.uniform(5, 90), 1))


def panel_past_limit(night):
    night.meddle(night.sometime(), night.draw.choice([-20.0, 115.0, 140.0]))


def set_point_goes_back(night):
    after_s = night.tank.shows_late_s + night.spread(1, 120)
    night.on_parking(lambda now: night.meddle(now + after_s, night.setpoints_c[-1], by_person=False))


def writes_ignored(night):
    night.befalls_bath(night.sometime(), takes_writes=False)


def cable_out(night):
    spell = night.a_spell()
    night.befalls_bath(spell.start, answers=False)
    night.befalls_bath(spell.end, answers=True)


def frozen_sensor(night, name=None):
    probe = night.strike(name)
    probe.frozen, probe.keeps_noise = night.a_spell(), night.draw.random() < 0.5


def lifted_sensor(night, name=None):
    probe = night.strike(name)
    probe.lifted, probe.lifted_share = night.a_spell(), night.draw.choice([1.0, night.spread(0.001, 0.3)])
    if night.draw.random() < 1 / 3:
        probe.lifted.end, probe.lifted.every_s = math.inf, night.draw.uniform(100, 400)


def slow_sensor(night):
    night.strike().lag_s = night.spread(60, 900)


def frozen_reference(night):
    frozen_sensor(night, REFERENCE)


def lifted_reference(night):
    lifted_sensor(night, REFERENCE)


def kill_and_resume(night):
    night.killed_at, night.resumed_after_s = night.sometime(), night.spread(20, 1800)


def kill(night):
    night.killed_at = night.sometime()


def resume_on_full_disk(night):
    kill_and_resume(night)
    night.disk_full = Spell(night.killed_at)


def full_disk(night):
    night.disk_full = night.a_spell()


def stop(night):
    night.stopped_at = night.sometime()


def broker_outage(night):
    start = night.draw.choice([0.0, night.sometime(), night.sometime()])
    night.broker_away = Spell(start, start + night.draw.uniform(120, 5000))


SURVIVABLE = [sound, frozen_sensor, lifted_sensor, slow_sensor, kill_and_resume, broker_outage]
FAULTS = [
    *SURVIVABLE,
    stuck_heater,
    heater_sticks_on_parking,
    panel_change,
    panel_past_limit,
    set_point_goes_back,
    writes_ignored,
    cable_out,
    frozen_reference,
    lifted_reference,
    kill,
    resume_on_full_disk,
    full_disk,
    stop,
]
