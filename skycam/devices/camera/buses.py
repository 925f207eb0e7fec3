"""What the camera hangs on. Linux provides these, and so does the simulator."""

from collections.abc import Iterator
from mmap import mmap
from typing import Any, Protocol

from smbus2 import i2c_msg

USB_ID = "1e4e:0100"

Mapped = mmap | memoryview


class Spi(Protocol):
    hertz: float

    def read(self, size: int, transfers: int) -> bytes:
        """Clock in so many transfers of `size` bytes, back to back."""

    def close(self) -> None: ...


class I2c(Protocol):
    def i2c_rdwr(self, *messages: i2c_msg) -> None: ...

    def close(self) -> None: ...


class VideoNode(Protocol):
    def ioctl(self, request: int, argument: Any) -> None:
        """Make a request that does not block, with a ctypes object that it may change."""

    def map(self, offset: int, length: int) -> Mapped: ...

    def close(self) -> None: ...


class ResetLine(Protocol):
    def write(self, value: bool) -> None:
        """The camera is held in reset while this is False."""

    def close(self) -> None: ...


class Buses(Protocol):
    def open_spi(self) -> Spi: ...

    def open_i2c(self) -> I2c: ...

    def open_video_nodes(self) -> Iterator[VideoNode]:
        """Open, in turn, each node that has a PureThermal's USB id."""

    def open_reset_line(self) -> ResetLine: ...
