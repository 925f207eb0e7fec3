"""The simulated Lepton's control registers, as a host sees them through smbus2."""

import ctypes
import errno
import os
import struct

from smbus2 import i2c_msg

from hw_sim.devices.lepton import OK, REBOOT, SimulatedLepton
from hw_sim.faults import Fault

ADDRESS = 0x2A
STATUS, COMMAND, LENGTH, DATA = 1, 2, 3, 4  # in words
BUSY_S = 0.002


class SimulatedI2c:
    """A command takes time, and one that is sent meanwhile jams the interface until a reboot."""

    def __init__(self, camera: SimulatedLepton) -> None:
        self._camera, self._clock, self._faults = camera, camera.clock, camera.faults
        self._registers = [0] * 21
        self._pointer = 0
        self._result = OK
        self._busy_until = 0.0

    def i2c_rdwr(self, *messages: i2c_msg) -> None:
        for message in messages:
            if message.addr != ADDRESS or message.len % 2 or not self._camera.alive():
                raise OSError(errno.EIO, os.strerror(errno.EIO))
            count = message.len // 2
            if message.flags & 1:
                self._registers[STATUS] = (self._result & 0xFF) << 8 | 0b110 | self._busy()
                words = self._registers[self._pointer : self._pointer + count]
                ctypes.memmove(message.buf, struct.pack(f">{count}H", *words), message.len)
            else:
                address, *words = struct.unpack(f">{count}H", bytes(message))
                self._pointer = address // 2
                self._registers[self._pointer : self._pointer + len(words)] = words
                if words and self._pointer == COMMAND:
                    self._start(words[0])

    def close(self) -> None:
        pass

    def _busy(self) -> bool:
        return self._clock.monotonic() < self._busy_until or Fault.JAMMED_CONTROL in self._faults

    def _start(self, command: int) -> None:
        if command == REBOOT:
            self._camera.reboot()
        elif self._busy():
            self._faults.add(Fault.JAMMED_CONTROL)
        else:
            data = slice(DATA, DATA + self._registers[LENGTH])
            self._result, self._registers[data] = self._camera.perform(
                command, self._registers[data]
            )
            self._busy_until = self._clock.monotonic() + BUSY_S
