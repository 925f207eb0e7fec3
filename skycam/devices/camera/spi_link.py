"""A Lepton on the Pi's own pins: video on SPI, and commands on I2C."""

import errno
import math
from collections import deque
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace

from skycam.devices.camera import commands
from skycam.devices.camera.buses import Buses
from skycam.devices.camera.cci import Cci
from skycam.devices.camera.raw_frame import RawFrame, decode_frame
from skycam.devices.camera.vospi import (
    LAYOUTS,
    PACKET_BYTES,
    FrameAssembler,
    Layout,
    only_discards,
)
from skycam.devices.clock import Clock
from skycam.devices.errors import DeviceError

RESYNC_S = 0.2  # the camera restarts its stream after 185 ms of silence on the bus
STRETCHES = 3  # read for one frame before giving up
SPARE_PACKETS = 12  # for whatever was left over from before a resynchronisation
SLOWEST_SHARE = 0.9  # of a period that its packets may take on the wire
POLL_S, PATIENCE_S = 0.02, 2.0

# Packets a transfer. 24 fit spidev's default buffer.
BLOCKS = (126, 24, 12, 4)


class SpiLink:
    """Reads in bursts, each after a resynchronisation, so nothing needs reading in between.

    A stretch of the stream that must hold a whole frame is read by one system call. Python's
    other threads can therefore delay a frame, but cannot make it miss the camera's deadlines.
    """

    def __init__(self, buses: Buses, clock: Clock) -> None:
        self._clock, self._blocks = clock, list(BLOCKS)
        self._spi = buses.open_spi()
        try:
            self.control = Cci(buses.open_i2c(), clock)
        except DeviceError:
            self._spi.close()
            raise
        self._idle_since = clock.monotonic()

    def prepare(self) -> None:
        commands.apply(self.control, commands.VIDEO)
        self._idle_since = self._clock.monotonic()  # a change of format needs a resynchronisation

    def read(self, shape: tuple[int, int]) -> RawFrame:
        layout = LAYOUTS[shape]
        slowest = 8 * PACKET_BYTES * layout.packets / (SLOWEST_SHARE * layout.period)
        if self._spi.hertz < slowest:
            message = f"this camera needs camera.spi_megahertz = {math.ceil(slowest / 1e6)} or more"
            raise DeviceError("camera_settings", message)
        assembler = FrameAssembler(layout)
        with closing(self._stretches(layout)) as stretches:
            for stretch in stretches:
                if (words := assembler.feed(stretch)) is not None:
                    return replace(decode_frame(words, shape), damage=assembler.damage)
        raise (assembler.damage or assembler.false_start or _no_video(assembler.saw_zeros)).bare()

    def reboot(self) -> None:
        self.control.reboot()

    def close(self) -> None:
        self._spi.close()
        self.control.close()

    def _stretches(self, layout: Layout) -> Generator[bytes, None, None]:
        self._resynchronise()
        for _ in range(STRETCHES):
            yield self._read_stretch(layout)

    def _resynchronise(self) -> None:
        self._clock.sleep(self._idle_since + RESYNC_S - self._clock.monotonic())

    def _read_stretch(self, layout: Layout) -> bytes:
        """Read for as long as it can take a frame to start, and then to pass."""
        seconds = (layout.cycle + layout.segments - 1) * layout.period
        packets = seconds * self._spi.hertz / (8 * PACKET_BYTES) + layout.packets + SPARE_PACKETS
        while True:
            block = self._blocks[0]
            try:
                return self._spi.read(block * PACKET_BYTES, math.ceil(packets / block))
            except OSError as error:
                if error.errno != errno.EMSGSIZE:
                    message = f"an SPI transfer failed ({error.strerror}): see the kernel's log"
                    raise DeviceError("camera_spi", message) from error
                if len(self._blocks) == 1:
                    message = "spidev's buffer is too small: add spidev.bufsiz=65536 to cmdline.txt"
                    raise DeviceError("camera_spi", message) from error
                del self._blocks[0]
            finally:
                self._idle_since = self._clock.monotonic()


class ContinuousSpiLink(SpiLink):
    """Keeps a thread reading, for a camera that pauses lock up. It rests only to regain sync."""

    def __init__(self, buses: Buses, clock: Clock) -> None:
        super().__init__(buses, clock)
        self._inbox: deque[bytes | Exception] | None = None
        self._streaming = self._stopping = False

    def close(self) -> None:
        self._stop()
        super().close()

    def _stretches(self, layout: Layout) -> Generator[bytes, None, None]:
        inbox = self._inbox = deque()
        try:
            for _ in range(STRETCHES + 1):
                while not inbox:
                    if not self._streaming:
                        self._streaming, self._stopping = True, False
                        self._clock.spawn("video", lambda: self._stream(layout))
                    self._clock.sleep(POLL_S)
                if isinstance(stretch := inbox.popleft(), Exception):
                    raise stretch.bare() if isinstance(stretch, DeviceError) else stretch
                yield stretch
            self._stop()  # no frame came, so the next read starts from a resynchronisation
        finally:
            self._inbox = None

    def _stream(self, layout: Layout) -> None:
        try:
            self._resynchronise()
            while not self._stopping:
                self._deliver(stretch := self._read_stretch(layout))
                if only_discards(stretch):
                    self._resynchronise()
        except Exception as error:
            self._deliver(error)
        finally:
            self._streaming = False

    def _deliver(self, item: bytes | Exception) -> None:
        if (inbox := self._inbox) is not None:
            inbox.append(item)

    def _stop(self) -> None:
        self._stopping, deadline = True, self._clock.monotonic() + PATIENCE_S
        while self._streaming and self._clock.monotonic() < deadline:
            self._clock.sleep(POLL_S)


def _no_video(saw_zeros: bool) -> DeviceError:
    if saw_zeros:
        return DeviceError(
            "camera_no_video",
            "SPI reads only zeros: check MISO, and that chip select is on the pin that "
            "camera.spi names",
        )
    return DeviceError(
        "camera_no_video",
        "the camera answers on I2C but sends only discard packets: check the SPI wires, and that "
        "the Pi is not overloaded or throttled; if only a power cycle helps, set camera.reading "
        "or camera.reset_gpio",
    )
