"""The simulated board's /dev/video nodes: V4L2's requests, read from their bytes on 64 bits."""

import ctypes
import errno
import math
import mmap
from collections import deque
from collections.abc import Callable
from struct import pack_into, unpack_from
from typing import Any

from hw_sim.devices.purethermal import SimulatedBoard, fail

Y16, UYVY = 0x20363159, 0x59565955
CAPTURE, METADATA, STREAMING, ERROR = 0x1, 0x0080_0000, 0x0400_0000, 0x40
FRAME_S = 1 / 9
MOST_BUFFERS, BUFFER_STRIDE = 8, 65_536


class SimulatedNode:
    """One open file. As in the kernel, frames are lost while no buffer is queued."""

    def __init__(
        self, board: SimulatedBoard, metadata: bool = False, memory: mmap.mmap | None = None
    ) -> None:
        self._board, self._metadata = board, metadata
        self._memory = memoryview(memory or bytearray(MOST_BUFFERS * BUFFER_STRIDE))
        self._power_cycles = board.camera.power_cycles
        self._format, self._size = UYVY, board.sizes()[0]
        self._buffers = 0
        self._queued: deque[int] = deque()
        self._filled: deque[tuple[int, int, bool]] = deque()
        self._tick: int | None = None
        self._last: tuple[bytes, bool] | None = None

    def ioctl(self, request: int, argument: Any) -> None:
        if not self._board.plugged_in() or self._power_cycles != self._board.camera.power_cycles:
            fail(errno.ENODEV)
        handlers: dict[int, Callable[[memoryview], None]] = {
            0x80685600: self._identify,
            0xC02C564A: self._list_size,
            0xC0D05605: self._choose,
            0xC0145608: self._allocate,
            0xC0585609: self._locate,
            0xC058560F: self._queue,
            0xC0585611: self._take,
            0x40045612: self._start,
            0xC0107521: self._control,
        }
        if request not in handlers or (self._metadata and request != 0x80685600):
            fail(errno.ENOTTY)
        fields = memoryview(argument).cast("B")
        if len(fields) != request >> 16 & 0x3FFF:
            fail(errno.EFAULT)
        self._fill()
        handlers[request](fields)

    def map(self, offset: int, length: int) -> memoryview:
        return self._memory[offset : offset + length]

    def close(self) -> None:
        if self._tick is not None:
            self._board.stop()

    def _identify(self, fields: memoryview) -> None:
        own = STREAMING | (METADATA if self._metadata else CAPTURE)
        pack_into("16s32s", fields, 0, b"uvcvideo", b"PureThermal (fw:v1.3.0)")
        pack_into("II", fields, 84, CAPTURE | METADATA | STREAMING, own)

    def _list_size(self, fields: memoryview) -> None:
        index, pixels = unpack_from("II", fields)
        sizes = self._board.sizes()[: 2 if pixels == Y16 else 1]
        pack_into(
            "III", fields, 8, 1, *(sizes[index] if index < len(sizes) else fail(errno.EINVAL))
        )

    def _choose(self, fields: memoryview) -> None:
        kind, width, height, pixels = unpack_from("I4xIII", fields)
        if kind != 1 or self._buffers:
            fail(errno.EBUSY if self._buffers else errno.EINVAL)
        self._format = Y16 if pixels == Y16 else UYVY
        if pixels == Y16 and (width, height) in self._board.sizes():
            self._size = width, height
        pack_into("III8xI", fields, 8, *self._size, self._format, 2 * math.prod(self._size))

    def _allocate(self, fields: memoryview) -> None:
        count, *kind = unpack_from("III", fields)
        self._buffers = min(count, MOST_BUFFERS) if kind == [1, 1] else fail(errno.EINVAL)
        pack_into("I", fields, 0, self._buffers)

    def _index(self, fields: memoryview) -> int:
        index, *kind = unpack_from("II52xI", fields)
        return int(index) if kind == [1, 1] and index < self._buffers else fail(errno.EINVAL)

    def _locate(self, fields: memoryview) -> None:
        pack_into("QI", fields, 64, self._index(fields) * BUFFER_STRIDE, 2 * math.prod(self._size))

    def _queue(self, fields: memoryview) -> None:
        index = self._index(fields)
        if index in (*self._queued, *(filled[0] for filled in self._filled)):
            fail(errno.EINVAL)
        self._queued.append(index)

    def _take(self, fields: memoryview) -> None:
        self._index(fields)
        if not self._filled:
            fail(errno.EINVAL if self._tick is None else errno.EAGAIN)
        index, used, spoiled = self._filled.popleft()
        pack_into("IIII", fields, 0, index, 1, used, ERROR * spoiled)

    def _start(self, fields: memoryview) -> None:
        if unpack_from("I", fields) != (1,) or not self._buffers or self._format != Y16:
            fail(errno.EINVAL)
        self._tick = int(self._board.clock.monotonic() / FRAME_S)
        self._board.start(self._size[1])

    def _control(self, fields: memoryview) -> None:
        unit, selector, query, size, pointer = unpack_from("BBBxHxxQ", fields)
        answer = self._board.control(unit, selector, query, ctypes.string_at(pointer, size))
        ctypes.memmove(pointer, answer, size)

    def _fill(self) -> None:
        """Catch up. Frames that came while nobody looked are old ones, to spare the drawing."""
        if self._tick is None:
            return
        now = int(self._board.clock.monotonic() / FRAME_S)
        ticks, self._tick = range(self._tick + 1, now + 1), now
        for tick in ticks[: len(self._queued)] if self._board.has_video() else ():
            if tick == now or self._last is None:
                self._last = self._board.frame()
            data, spoiled = self._last
            index = self._queued.popleft()
            self.map(index * BUFFER_STRIDE, len(data))[:] = data
            self._filled.append((index, len(data), spoiled))
