"""Runs in the guest, in place of the daemon, and tries each kind of device from the sandbox."""

import errno
import os
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import spidev

from skycam.devices.camera import v4l2
from skycam.devices.camera.linux import LinuxBuses, VideoDevice
from skycam.devices.clock import SystemClock
from skycam.devices.tracker.link import PtuLink


def only(pattern: str) -> Path:
    return max(Path("/dev").glob(pattern))


def refusal(path: Path) -> str:
    try:
        os.close(os.open(path, os.O_RDWR))
    except OSError as error:
        return errno.errorcode[error.errno or 0]
    return "none"


def serial() -> str:
    PtuLink(str(only("ttyUSB*")), 9600, SystemClock()).close()
    return "the driver opens a USB adapter"


def i2c() -> str:
    LinuxBuses(Path(), only("i2c-*"), 16).open_i2c().close()
    return "the driver opens i2c-stub's bus"


def spi() -> str:
    """The guest's one controller lacks mode 3, so this stops short of the driver's own set-up."""
    with closing(spidev.SpiDev()) as device:
        device.open_path(str(only("spidev*")))
        assert os.readv(device.fileno(), [bytearray(3936) for _ in range(3)]) == 3 * 3936
        try:
            os.read(device.fileno(), 3 * 3936)
        except OSError as error:
            return f"spidev gives one readv three buffers' worth, and read {error.strerror!r}"
    raise AssertionError("one transfer outgrew spidev's buffer")


def video() -> str:
    mapped = {"type": v4l2.BUF_TYPE_VIDEO_CAPTURE, "memory": v4l2.MEMORY_MMAP}
    with closing(VideoDevice(Path("/dev/video0"))) as node:
        node.ioctl(v4l2.VIDIOC_QUERYCAP, found := v4l2.Capability())
        node.ioctl(v4l2.VIDIOC_ENUM_FRAMESIZES, size := v4l2.FrameSize(pixel_format=v4l2.Y16))
        chosen = v4l2.Format(type=1, width=size.width, height=size.height, pixelformat=v4l2.Y16)
        node.ioctl(v4l2.VIDIOC_S_FMT, chosen)
        node.ioctl(v4l2.VIDIOC_REQBUFS, granted := v4l2.RequestBuffers(count=4, **mapped))
        maps = []
        for index in range(granted.count):
            node.ioctl(v4l2.VIDIOC_QUERYBUF, buffer := v4l2.Buffer(index=index, **mapped))
            maps.append(node.map(buffer.offset, buffer.length))
            node.ioctl(v4l2.VIDIOC_QBUF, buffer)
        node.ioctl(v4l2.VIDIOC_STREAMON, (1).to_bytes(4, "little"))
        time.sleep(10)
        node.ioctl(v4l2.VIDIOC_DQBUF, buffer)
        assert chosen.pixelformat == v4l2.Y16
        assert buffer.bytesused == 2 * size.width * size.height
        assert any(maps[buffer.index][: buffer.bytesused])
    return f"the driver's requests take a Y16 frame from {found.driver.decode()}"


def gpio() -> str:
    assert refusal(only("gpiochip*")) in ("ENXIO", "ENODEV")
    return "a node with no chip behind it is let through to the kernel"


def priority() -> str:
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    return "real-time priority can be taken and given back"


def others() -> str:
    assert refusal(Path("/dev/not-admitted")) == "EPERM"
    return "a node of another kind is refused, though its mode is 666"


def report(probe: Callable[[], str]) -> None:
    try:
        print(f"ok {probe.__name__}: {probe()}", flush=True)
    except Exception as error:
        print(f"failed {probe.__name__}: {error!r}", flush=True)


if __name__ == "__main__":
    for each in (serial, i2c, spi, video, gpio, priority, others):
        report(each)
