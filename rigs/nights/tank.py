"""A stirred bath: its controller, its heat flows, and the history of its true temperature."""

import math
from bisect import bisect_right
from random import Random

ROOM_C = 22.0
STEP_S = 4.0
CUTOUT_C = 125.0


class Tank:
    """A bath whose heater lags its controller, so that it coasts. Times are seconds from dusk."""

    def __init__(self, draw: Random, start_c: float, shows_late_s: float = 0.0, ramp_k_per_s: float = 0.0):
        self.draw = draw
        self.heating = draw.uniform(1.5, 4) / 60  # K/s at full power
        self.cooling = draw.uniform(0.8, 2.5) / 60
        self.heater_lag_s = draw.uniform(12, 35)
        self.control_s = draw.uniform(35, 70)
        self.display_error_k = draw.uniform(-0.1, 0.1)
        self.cycle_k, self.cycle_s = draw.uniform(0.0002, 0.0015), draw.uniform(70, 200)
        self.shows_late_s, self.ramp_k_per_s = shows_late_s, ramp_k_per_s

        self.target_c = self.working_c = start_c
        self.running = True
        self.tripped = False
        self.stuck_power = None  # the share of full power that a stuck heater gives, whatever is asked of it
        self.takes_writes = True
        self.answers = True
        self.watchdog_s, self.safe_c, self.fed_at = 0.0, 20.0, 0.0
        self.set_by_person = False
        self.writes = []  # (time, set point) of all that came over the wire
        self.on_write = lambda now, celsius: None

        self.now = 0.0
        self.history = [start_c - self.display_error_k]
        self._bulk_c, self._flow, self._wander_k = self.history[0], 0.0, 0.0
        self._due = []

    def at(self, when, action):
        """Have something happen to the bath at a later time."""
        self._due.insert(bisect_right(self._due, when, key=lambda due: due[0]), (when, action))

    def write(self, celsius):
        """Take a set point from the wire."""
        self.writes.append((self.now, celsius))
        if self.takes_writes:
            self.at(self.now + self.shows_late_s, lambda: self.aim(celsius))
            self.advance(self.now)
        self.on_write(self.now, celsius)

    def aim(self, celsius, by_person=False):
        self.target_c, self.set_by_person = celsius, by_person
        if by_person or not self.ramp_k_per_s:
            self.working_c = celsius

    def advance(self, now):
        while True:
            next_step = (len(self.history) - 1) * STEP_S
            if self._due and self._due[0][0] <= min(now, next_step):
                when, action = self._due.pop(0)
                self.now = max(self.now, when)
                action()
            elif next_step <= now:
                self.now = max(self.now, next_step)
                self._step(next_step)
            else:
                self.now = max(self.now, now)
                return

    def true_c(self, when):
        self.advance(when := max(when, 0.0))
        index, part = divmod(when / STEP_S, 1)
        before, after = self.history[int(index)], self.history[int(index) + 1]
        return before + part * (after - before)

    @property
    def display_c(self):
        return self.true_c(self.now) + self.display_error_k

    def _step(self, now):
        if self.watchdog_s and now - self.fed_at > self.watchdog_s:
            self.target_c = self.working_c = self.safe_c
        if self.working_c != self.target_c:
            most = self.ramp_k_per_s * STEP_S
            gap = self.target_c - self.working_c
            self.working_c = self.target_c if abs(gap) <= most else self.working_c + math.copysign(most, gap)

        self.tripped |= self._bulk_c > CUTOUT_C
        if self.tripped or not self.running:
            wanted = (ROOM_C - self._bulk_c) / 6000
        elif self.stuck_power is not None:
            wanted = self.stuck_power * self.heating + (ROOM_C - self._bulk_c) / 60000
        else:
            error_k = self.working_c - self.display_error_k - self._bulk_c
            wanted = min(self.heating, max(-self.cooling, error_k / self.control_s))
        self._flow += (wanted - self._flow) * STEP_S / self.heater_lag_s
        self._bulk_c += self._flow * STEP_S
        self._wander_k = 0.97 * self._wander_k + (self.draw.random() - 0.5) * 0.0002
        self.history.append(
            self._bulk_c + self._wander_k + self.cycle_k * math.sin(math.tau * now / self.cycle_s)
        )

    def left_alone(self, seconds):
        """Return the temperature that the bath comes to if nothing new befalls it. This uses the bath up."""
        self._due.clear()
        return self.true_c(self.now + seconds)
