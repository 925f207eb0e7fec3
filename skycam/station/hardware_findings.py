"""What `skycam check` finds by trying the camera, and by comparing its picture with the tracker."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np

from skycam.devices.camera.lepton import Lepton
from skycam.devices.camera.raw_frame import RawFrame
from skycam.devices.errors import DeviceError, ShutterBusyError
from skycam.observation import ZERO_CELSIUS_K, Direction
from skycam.sensors import Pixels, binned, with_own_lens
from skycam.station.findings import Finding
from skycam.station.mount import separation
from skycam.station.setup import Setup
from skycam.station.tracker_findings import OFF_SUN_DEGREES, check_tracker

FRAMES = 10
CAMERA_S = 18.0  # time for the frames even if the shutter works meanwhile
SUN_SHOWS_K = 350.0


def check_hardware(setup: Setup, frames: list[RawFrame] | None = None) -> Iterator[Finding]:
    """`frames` is given those that were read."""
    with closing(setup.camera()) as camera:
        pixels = yield from _camera(setup, camera, [] if frames is None else frames)
    if setup.config.camera.reset_gpio is not None:
        yield _reset_line(setup)
    pointing = yield from check_tracker(setup)
    if pixels is not None:
        yield from _picture(setup, pixels, pointing)


def _camera(
    setup: Setup, camera: Lepton, frames: list[RawFrame]
) -> Generator[Finding, None, Pixels | None]:
    try:
        camera.open()
    except DeviceError as error:
        yield Finding("FAIL", "camera", str(error))
        return None
    errors, module = [], None
    deadline = setup.clock.monotonic() + CAMERA_S
    while len(frames) < FRAMES and setup.clock.monotonic() < deadline:
        try:
            frames.append(camera.grab())
            module = camera.module
            if damage := frames[-1].damage:
                errors.append(str(damage))
        except ShutterBusyError:
            pass
        except DeviceError as error:
            errors.append(str(error))
            setup.clock.sleep(0.25)
    causes = "; ".join(dict.fromkeys(errors)) or "its shutter never rests: check its supply"
    if len(frames) < 2 or module is None:  # one frame might be a frozen one
        yield Finding("FAIL", "camera", causes)
        return None
    last = frames[-1]
    celsius = last.temperature - ZERO_CELSIUS_K
    name = f"Lepton {module.name} ({module.part_number})"
    connection = setup.config.camera.connection.upper()
    yield Finding("ok", "camera", f"{name} on {connection}, sensor at {celsius:.0f} °C")
    if errors:
        lost = f"{len(errors)} of {len(errors) + len(frames)} frames were lost"
        yield Finding("warn", "video", f"{lost}: {causes}")
    else:
        span = f"{last.pixels.min() / 100:.0f} to {last.pixels.max() / 100:.0f} K"
        yield Finding("ok", "video", f"{len(frames)} frames in a row, from {span}")
    if last.overheating:
        yield Finding("FAIL", "camera", "it is about to shut down from heat: shade or cool it")
    elif last.shutter_locked:
        yield Finding("warn", "shutter", "is locked by cold or heat, so the picture will drift")
    return last.pixels[::-1, ::-1] if setup.config.camera.upside_down else last.pixels


def _reset_line(setup: Setup) -> Finding:
    try:
        setup.buses.open_reset_line().close()
    except DeviceError as error:
        return Finding("FAIL", "reset line", str(error))
    return Finding("ok", "reset line", f"GPIO {setup.config.camera.reset_gpio} is free to use")


def _picture(setup: Setup, pixels: Pixels, pointing: Direction | None) -> Iterator[Finding]:
    """Compare the picture with what the clock, the site and the mounting lead us to expect."""
    config, kelvin = setup.config, binned(pixels) / 100
    optics = with_own_lens(config.optics, pixels.shape)
    # Clear sky is much colder overhead than lower down.
    if np.median(kelvin[:15]) > np.median(kelvin[-15:]) + 8:
        advice = "if the sky is clear, change camera.upside_down"
        yield Finding("warn", "picture", f"is warmer at the top than at the bottom: {advice}")
    sun = config.site.sun(setup.clock.time())
    expected = 0.0 if pointing is None else separation(pointing, sun)
    if kelvin.max() < SUN_SHOWS_K:
        if sun.elevation > config.station.min_sun_elevation and expected < OFF_SUN_DEGREES:
            advice = "if it is shining, check [site] and the tracker's zero and directions"
            yield Finding("warn", "Sun", f"should be in the picture, and is not: {advice}")
        return
    row, column = np.argwhere(kelvin == kelvin.max()).mean(axis=0)
    offset = math.hypot(row - optics.centre_row, column - optics.centre_column)
    seen = math.degrees(math.atan(offset / optics.focal_length))
    detail = f"is {seen:.1f}° from the picture's centre, where {expected:.1f}° was expected"
    if abs(seen - expected) < 4:
        yield Finding("ok", "Sun", detail)
    else:
        yield Finding("warn", "Sun", f"{detail}: level the unit, and correct the tracker's zero")
