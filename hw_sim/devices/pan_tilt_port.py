"""The simulated pan-tilt unit's serial line, on a real pseudo-terminal."""

import os
import random
import re
import select
import tty
from collections import deque
from contextlib import suppress

from hw_sim.clock import VirtualClock
from hw_sim.devices.pan_tilt import SimulatedPanTilt
from hw_sim.faults import Fault

BYTE_S = 10 / 9600
OLD_TEXT = "* PTU is in Independent Mode\r\n* Echoing ON\r\n* 77\r\n"


class SimulatedPort:
    """Replies come in order, each after the time that it would spend on the wire."""

    def __init__(self, unit: SimulatedPanTilt, clock: VirtualClock, faults: set[Fault]) -> None:
        self._unit, self._clock, self._faults = unit, clock, faults
        # The host's end stays open here too, so that the line outlives each connection.
        self.descriptor, self._host_end = os.openpty()
        """The unit's end of the line. A test may swap in a socket."""
        tty.setraw(self._host_end)
        os.set_blocking(self.descriptor, False)
        self.path = os.ttyname(self._host_end)
        self._random = random.Random(0)
        self._heard = b""
        self._held = ""
        self._outgoing: deque[tuple[float, bytes]] = deque()
        self._was_off = False
        self._last_served = self._last_chatter = clock.monotonic()
        clock.observers.append(self._serve)

    def say(self, text: str, moment: float) -> None:
        start = max(moment, self._outgoing[-1][0]) if self._outgoing else moment
        data = text.encode("ascii")
        if Fault.WRONG_BAUD in self._faults:
            data = bytes(self._random.randrange(128, 256) for _ in data)
        self._outgoing.append((start + len(data) * BYTE_S, data))

    def close(self) -> None:
        self._clock.observers.remove(self._serve)
        os.close(self.descriptor)
        os.close(self._host_end)

    def _serve(self) -> None:
        # This runs each time that the clock moves, so whatever is waiting was sent at the last.
        sent, now = self._last_served, self._clock.monotonic()
        self._last_served = now
        if self._faults or self._was_off:
            self._suffer(now)
        if select.select([self.descriptor], [], [], 0)[0]:
            self._hear(os.read(self.descriptor, 4096), sent)
        while self._outgoing and self._outgoing[0][0] <= now:
            with suppress(BlockingIOError):  # with nobody reading, a real line drops bytes too
                os.write(self.descriptor, self._outgoing.popleft()[1])

    def _suffer(self, now: float) -> None:
        if self._was_off and Fault.POWER_CYCLE not in self._faults:
            self._outgoing.clear()
            self.say(self._unit.calibrate(now) + self._unit.line_end, self._unit.busy_until)
        self._was_off = Fault.POWER_CYCLE in self._faults
        if Fault.LIMIT_HIT in self._faults:
            self._faults.remove(Fault.LIMIT_HIT)
            self._unit.pan.slipped = 60
            self.say("!P", now)
        if Fault.CHATTER in self._faults and now > self._last_chatter + 7:
            self._last_chatter = now
            self.say(OLD_TEXT, now)

    def _hear(self, data: bytes, moment: float) -> None:
        unit = self._unit
        deaf = moment < unit.busy_until and not unit.hears_while_calibrating
        if deaf or self._faults & {Fault.SILENT_PORT, Fault.POWER_CYCLE}:
            return
        *commands, self._heard = re.split(rb"[ \r]", self._heard + data)
        for command in (text.decode("ascii", "ignore") for text in commands if text):
            echo = f"{command} " if unit.echo else ""
            reply = unit.line_start + echo + unit.answer(command, moment) + unit.line_end
            if Fault.LATE_REPLY in self._faults and command == "PP":
                self._held += reply
            else:
                self.say(self._held + reply, max(moment, unit.busy_until))
                self._held = ""
