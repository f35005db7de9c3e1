"""Platinum thermometers in the bath, and what can befall them."""

import math
from dataclasses import dataclass
from random import Random

from rigs.nights.tank import ROOM_C, STEP_S, Tank

A, B = 3.9083e-3, -5.775e-7  # IEC 60751, above 0 °C
GRADIENT_K = 0.001


@dataclass
class Spell:
    """A time for which something is wrong. With `every_s`, it is wrong for a fifth of each such period."""

    start: float = math.inf
    end: float = math.inf
    every_s: float = 0.0

    def holds(self, when):
        within = self.start <= when < self.end
        return within and (not self.every_s or (when - self.start) % self.every_s < self.every_s / 5)

    def covers(self, start, end):
        return not self.every_s and self.start <= start and end <= self.end


class Probe:
    """A Pt100 with its own R0, lag and noise, and the readout that it is wired to."""

    def __init__(self, tank: Tank, draw: Random, is_reference: bool):
        self.tank, self.draw = tank, draw
        self.r0_ohm = 100.0 if is_reference else 100 + draw.uniform(-0.04, 0.04)
        self.place_k = 0.0 if is_reference else draw.uniform(-GRADIENT_K, GRADIENT_K)
        self.lag_s = draw.uniform(3, 15)
        self.noise_k = draw.uniform(0.0001, 0.0003 if is_reference else 0.001)
        self.digits = 5 if is_reference else draw.choice([4, 5])

        self.lifted, self.lifted_share = Spell(), 0.0  # the share of the way from the bath to the room
        self.frozen, self.keeps_noise = Spell(), False

        self._steps, self._element_c, self._held_c = 0, tank.history[0], None

    def ohms(self, celsius):
        return self.r0_ohm * (1 + A * celsius + B * celsius**2)

    def error_k(self, celsius, r_ohm):
        """Return how far a calibration point lies from this thermometer's true curve."""
        return (r_ohm - self.ohms(celsius)) / (self.r0_ohm * (A + 2 * B * celsius))

    def read(self, now):
        celsius = self._element(now) + self.place_k
        noise_k = self.draw.gauss(0, self.noise_k)
        if self.frozen.holds(now):
            if self._held_c is None:
                self._held_c = celsius + noise_k
            celsius, noise_k = self._held_c, noise_k * self.keeps_noise
        return round(self.ohms(celsius + noise_k), self.digits)

    def _element(self, now):
        self.tank.advance(now)
        while (self._steps + 1) * STEP_S <= now:
            self._steps += 1
            self._element_c = self._drawn_to(self.tank.history[self._steps], self._steps * STEP_S, STEP_S)
        return self._drawn_to(self.tank.true_c(now), now, now - self._steps * STEP_S)

    def _drawn_to(self, bath_c, when, seconds):
        around_c = bath_c + (ROOM_C - bath_c) * self.lifted_share * self.lifted.holds(when)
        return around_c + (self._element_c - around_c) * math.exp(-seconds / self.lag_s)
