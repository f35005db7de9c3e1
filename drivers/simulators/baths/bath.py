"""What every simulated bath has: a set point, a unit, limits, and a panel that a test can touch."""

import re
from abc import ABC, abstractmethod
from typing import ClassVar, Protocol

from drivers.baths.controller import from_celsius, to_celsius
from drivers.baths.settings import Unit

_LINE = re.compile(rb"[\r\n]*([^\r\n]+)[\r\n]")


class Tank(Protocol):
    """The fluid behind the controller."""

    def steer(self, setpoint_c: float | None) -> None:
        """Take a set point. None switches heating and cooling off."""

    def control_sensor_c(self) -> float: ...


class IdealTank:
    """A tank that is at its set point at once."""

    def __init__(self, t_c: float = 23.0) -> None:
        self.t_c = t_c

    def steer(self, setpoint_c: float | None) -> None:
        self.t_c = self.t_c if setpoint_c is None else setpoint_c

    def control_sensor_c(self) -> float:
        return self.t_c


class SimulatedBath(ABC):
    reply_end: ClassVar[bytes] = b"\r\n"
    request_form: ClassVar[re.Pattern[bytes]] = _LINE  # its first group is one request
    starts_by_itself: ClassVar[bool] = False

    def __init__(self, tank: Tank | None = None, limits_c: tuple[float, float] = (-40, 150)) -> None:
        self.tank = tank or IdealTank()
        self.low_c, self.high_c = limits_c
        self.cutout_c = self.high_c + 10
        self.unit: Unit = "C"
        self.device_address = 1
        self.setpoint_c = round(self.tank.control_sensor_c(), 2)
        self.running, self.tripped = self.starts_by_itself, False
        self.requests: list[bytes] = []  # only while `keeps_requests` is set
        self.keeps_requests = False
        self.setpoints_c: list[float] = []  # every one that came over the wire, taken or not
        self._steer()

    def receive(self, request: bytes) -> bytes | None:
        """Return the reply without its terminator, if the request has one."""
        if self.keeps_requests:
            self.requests.append(request)
        return self.answer(request)

    @abstractmethod
    def answer(self, request: bytes) -> bytes | None: ...

    def shown(self, t_c: float) -> float:
        return from_celsius(t_c, self.unit)

    def take_setpoint(self, value: float) -> bool:
        """Take a set point from the wire, in the unit shown. Return whether it is within the limits."""
        t_c = to_celsius(value, self.unit)
        self.setpoints_c.append(t_c)
        if taken := self.low_c <= t_c <= self.high_c:
            self.turn_knob(t_c)
        return taken

    def turn_knob(self, t_c: float) -> None:
        self.setpoint_c = t_c
        self._steer()

    def switch(self, running: bool) -> None:
        self.running = running
        self._steer()

    def trip(self) -> None:
        self.tripped = True
        self._steer()

    def power_cycle(self) -> None:
        self.switch(self.starts_by_itself)

    def _steer(self) -> None:
        self.tank.steer(self.setpoint_c if self.running and not self.tripped else None)


class LineBath(SimulatedBath):
    def answer(self, request: bytes) -> bytes | None:
        try:
            reply = self.answer_line(request.decode("latin-1").strip())
        except ValueError:  # no number where one belongs
            reply = None
        return None if reply is None else reply.encode("latin-1")

    @abstractmethod
    def answer_line(self, line: str) -> str | None: ...
