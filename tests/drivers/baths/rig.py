"""A controller on a simulated bath, or on a script of literal replies."""

from drivers.baths.controller import Controller
from drivers.baths.settings import ControllerSettings
from drivers.links.link import ByteStream
from drivers.simulators.baths.catalogue import SIMULATED_BATHS
from drivers.simulators.baths.port import DirectLink
from drivers.simulators.faults import Faults


def settings(model, **keys):
    return ControllerSettings(
        **{"model": model, "address": "/dev/null", "min_c": -30, "max_c": 120, "park_c": 25} | keys
    )


def rig(model, faults=None, **keys):
    bath, faults = SIMULATED_BATHS[model](), faults or Faults()
    bath.keeps_requests = True
    return Controller(settings(model, **keys), link=DirectLink(bath, faults), pace=0), bath


class Script(ByteStream):
    """Answers each request from a table, and is silent for any other."""

    def __init__(self, replies):
        super().__init__()
        self.replies, self.sent = dict(replies), []

    async def open(self):
        self._begin()

    async def _send(self, data):
        self.sent.append(data)
        if reply := self.replies.get(data):
            self._feed(reply)

    async def close(self):
        self._break("closed")
