"""The one screen that every frame passes: it mends what it can, and names the rest."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from skycam import faults
from skycam.observation import COLUMNS, ROWS, SHAPE, Frame, Observation
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, Region, f32, kernel
from skycam.vision.screening.blocks import block_means, quantile
from skycam.vision.screening.defects import COLDEST_K, HOTTEST_K, Defects
from skycam.vision.screening.shutter import ShutterWatch
from skycam.vision.screening.stripes import remove_stripes
from skycam.vision.screening.weather import WeatherCheck

PIXELS = ROWS * COLUMNS
MANY_BAD, TOO_MANY_BAD = PIXELS // 100, PIXELS // 4
"""The first are filled in and flagged. With the second, too little of the picture is left."""
FLICKERING = 8
"""A frame is a repeat if no more pixels than this have changed."""
LEAP_K = 15.0
"""Neighbours this far apart are rare in any sky, and the rule in a scrambled frame."""


class Screened(NamedTuple):
    observation: Observation
    """With its frame mended, and without weather that cannot be right."""
    kelvin: Image
    """The mended frame."""
    blocks: Image
    filled: Region
    """The pixels that were filled in."""
    flags: tuple[str, ...]

    @property
    def shows_sky(self) -> bool:
        return faults.NO_PICTURE.isdisjoint(self.flags)


@dataclass(slots=True)
class Screen:
    time: float = math.nan
    last_frame: Frame = field(default_factory=lambda: np.zeros(SHAPE, np.uint16))
    defects: Defects = field(default_factory=Defects)
    shutter: ShutterWatch = field(default_factory=ShutterWatch)
    weather: WeatherCheck = field(default_factory=WeatherCheck)

    def update(self, observation: Observation, sun: Pixel) -> Screened:
        """Screen a frame, in which the Sun is expected at `sun`."""
        frame, weather = observation.frame, observation.weather
        elapsed_s = observation.time - self.time if observation.time >= self.time else math.inf
        self.time = float(observation.time)
        kelvin, is_same, same, unearthly, leaps = _survey(frame, self.last_frame)
        caught, filled = self.defects.mend(kelvin, sun)
        remove_stripes(kelvin)
        blocks, bad = block_means(kelvin), int(np.count_nonzero(filled))

        fault: str | None
        if unearthly > 0.9 * PIXELS:
            fault = faults.WRONG_UNITS
        elif max(bad, unearthly, leaps) > TOO_MANY_BAD:
            fault = faults.GARBLED_FRAME
        else:
            fault = self.shutter.update(blocks, weather, elapsed_s)
        if fault is None and same >= PIXELS - FLICKERING:
            fault = faults.FROZEN_FRAME
        flags = [fault] if fault else []
        self.last_frame = frame.copy()

        if fault is None:
            self.defects.remember(caught, is_same)
            if bad >= MANY_BAD:
                flags.append(faults.BAD_PIXELS)
        if weather and faults.NO_PICTURE.isdisjoint(flags):
            coldest_k = quantile(blocks.ravel(), 0.05)
            if not self.weather.accepts(weather, coldest_k, elapsed_s):
                weather = None
                flags.append(faults.WEATHER_IMPLAUSIBLE)
        mended = replace(observation, frame=digitise(kelvin), weather=weather)
        return Screened(mended, kelvin, blocks, filled, tuple(flags))


@kernel
def _survey(frame: Frame, last: Frame) -> tuple[Image, Region, int, int, int]:
    """Return a frame in kelvin and where it repeats the last; and count the pixels that repeat,
    that no sky could give, and that leap from their neighbours both ways."""
    kelvin, is_same = np.empty(SHAPE, f32), np.empty(SHAPE, np.bool_)
    same = unearthly = leaps = np.int32(0)
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            kelvin[at], is_same[at] = f32(frame[at]) * f32(0.01), frame[at] == last[at]
            same += is_same[at]
            unearthly += (kelvin[at] < f32(COLDEST_K)) | (kelvin[at] > f32(HOTTEST_K))
        above, here = kelvin[max(row - 1, 0)], kelvin[row]
        for column in range(COLUMNS - 1):
            leap = min(abs(here[column] - here[column + 1]), abs(here[column] - above[column]))
            leaps += leap > f32(LEAP_K)
    return kelvin, is_same, int(same), int(unearthly), int(leaps)


@kernel
def digitise(kelvin: Image) -> Frame:
    frame = np.empty(SHAPE, np.uint16)
    for row in range(ROWS):
        for column in range(COLUMNS):
            counts = f32(100) * kelvin[row, column] + f32(0.5)
            frame[row, column] = np.int32(min(max(counts, f32(0)), f32(65535)))
    return frame
