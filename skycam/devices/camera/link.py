"""What the camera's driver needs from a connection, whether SPI and I2C or USB."""

from collections.abc import Sequence
from typing import Protocol

from skycam.devices.camera.raw_frame import RawFrame


class Control(Protocol):
    """Takes the Lepton's commands, each known by the number of the one that reads."""

    def get(self, command: int, words: int) -> tuple[int, ...]: ...

    def set(self, command: int, words: Sequence[int]) -> None: ...

    def run(self, command: int) -> None: ...


class Link(Protocol):
    """Every method but `close` may raise DeviceError."""

    @property
    def control(self) -> Control: ...

    def prepare(self) -> None:
        """Ready the camera for commands, and for raw video with telemetry last. Call it once."""

    def read(self, shape: tuple[int, int]) -> RawFrame:
        """Return a frame that is new, or raise an error of the kind `camera_no_video`."""

    def reboot(self) -> None:
        """Restart as much of the camera as can be from here. The link is then to be closed."""

    def close(self) -> None: ...
