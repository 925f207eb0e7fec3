"""The one screen that every frame passes: it mends what it can, and names the rest."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from skycam import faults
from skycam.observation import COLUMNS, ROWS, SHAPE, Frame, Observation
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, Region, f32, kernel
from skycam.vision.screening.blocks import block_means, in_order, no_blocks, quantile
from skycam.vision.screening.defects import COLDEST_K, Defects
from skycam.vision.screening.islands import HOTTEST_K
from skycam.vision.screening.mending import digitise
from skycam.vision.screening.shutter import ShutterWatch
from skycam.vision.screening.stripes import Stripes
from skycam.vision.screening.weather import WeatherCheck

PIXELS = ROWS * COLUMNS
MANY_BAD, TOO_MANY_BAD = PIXELS // 100, PIXELS // 4
"""The first are filled in and flagged. With the second, too little of the picture is left."""
FLICKERING = 8
"""A frame is a repeat if no more pixels than this have changed."""
LEAP_K = 15.0
"""Neighbours this far apart are rare in any sky, and the rule in a scrambled frame."""
LOOK_S = 60
"""What changes slowly, as the skyline and the mounting do, is looked at only once in this time."""


class Screened(NamedTuple):
    observation: Observation
    """With its frame mended, and without weather that cannot be right."""
    kelvin: Image
    """The mended frame."""
    blocks: Image
    filled: Region
    """The pixels that were filled in."""
    flags: tuple[str, ...]
    starts_look: bool = False
    """Whether it is the first frame of a new LOOK_S."""
    stripes_k: float = 0.0
    """The size of the stripes that were removed. Broad bands of a third of that size are left."""

    @property
    def shows_sky(self) -> bool:
        return faults.NO_PICTURE.isdisjoint(self.flags)


@dataclass(slots=True)
class Screen:
    time: float = math.nan
    last_frame: Frame = field(default_factory=lambda: np.zeros(SHAPE, np.uint16))
    defects: Defects = field(default_factory=Defects)
    stripes: Stripes = field(default_factory=Stripes)
    shutter: ShutterWatch = field(default_factory=ShutterWatch)
    weather: WeatherCheck = field(default_factory=WeatherCheck)

    def update(self, observation: Observation, sun: Pixel) -> Screened:
        """Screen a frame, in which the Sun is expected at `sun`."""
        frame, weather = observation.frame, observation.weather
        elapsed_s = observation.time - self.time if observation.time >= self.time else math.inf
        starts_look = observation.time // LOOK_S != self.time // LOOK_S
        last, self.last_frame, self.time = self.last_frame, frame.copy(), float(observation.time)
        kelvin = np.empty(SHAPE, f32)
        same, unearthly, leaps = _survey(frame, last, kelvin)
        if max(unearthly, leaps) > TOO_MANY_BAD:
            return _no_picture(observation, kelvin, unearthly)
        caught, filled, bad = self.defects.mend(kelvin, sun)
        if bad > TOO_MANY_BAD:
            return _no_picture(observation, kelvin, unearthly)
        if (stripes_k := self.stripes.remove(kelvin, elapsed_s)) or bad:
            observation = replace(observation, frame=digitise(kelvin))

        ordered = in_order(blocks := block_means(kelvin))
        fault = self.shutter.update(blocks, ordered, weather, elapsed_s)
        if fault is None and same >= PIXELS - FLICKERING:
            fault = faults.FROZEN_FRAME
        flags = [fault] if fault else []
        if fault is None:
            self.defects.remember(caught, frame, last, has_noise=same < PIXELS // 4)
            if bad >= MANY_BAD:
                flags.append(faults.BAD_PIXELS)
        if (
            weather
            and fault not in faults.NO_PICTURE
            and not self.weather.accepts(weather, quantile(ordered, 0.05), elapsed_s)
        ):
            observation = replace(observation, weather=None)
            flags.append(faults.WEATHER_IMPLAUSIBLE)
        return Screened(observation, kelvin, blocks, filled, tuple(flags), starts_look, stripes_k)


def _no_picture(observation: Observation, kelvin: Image, unearthly: int) -> Screened:
    flag = faults.WRONG_UNITS if unearthly > 0.9 * PIXELS else faults.GARBLED_FRAME
    return Screened(observation, kelvin, no_blocks(), np.zeros(SHAPE, np.bool_), (flag,))


@kernel
def _survey(frame: Frame, last: Frame, kelvin: Image) -> tuple[int, int, int]:
    """Write a frame in kelvin; and count the pixels that repeat the last, that no sky could give,
    and that leap from their neighbours both ways."""
    # Each sum is cast back, or numba would widen it and halve the speed.
    same = unearthly = leaps = np.int32(0)
    for row in range(ROWS):
        for column in range(COLUMNS):
            kelvin[row, column] = here = f32(frame[row, column]) * f32(0.01)
            same = np.int32(same + (frame[row, column] == last[row, column]))
            unearthly = np.int32(unearthly + ((here < f32(COLDEST_K)) | (here > f32(HOTTEST_K))))
        for column in range(COLUMNS - 1 if row else 0):
            across = abs(kelvin[row, column] - kelvin[row, column + 1])
            down = abs(kelvin[row, column] - kelvin[row - 1, column])
            leaps = np.int32(leaps + ((across > f32(LEAP_K)) & (down > f32(LEAP_K))))
    return int(same), int(unearthly), int(leaps)
