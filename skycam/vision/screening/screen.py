"""The one screen that every frame passes: it mends what it can, and names the rest."""

import math

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE, Frame
from skycam.vision.frame import flags
from skycam.vision.frame.shot import NO_WEATHER, Shot
from skycam.vision.jit import Image, Struct, f32, flat, kernel, pixels
from skycam.vision.screening.blocks import block_means, ranked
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


class Screen(Struct):
    time: float = math.nan
    last_frame: Frame = np.zeros(SHAPE, np.uint16)
    defects: Defects
    stripes: Stripes
    shutter: ShutterWatch
    weather: WeatherCheck

    # The rest is of the last frame alone.
    elapsed_s: float = 0.0
    repeats: int = 0
    """How many pixels read as they did in the frame before."""
    frame_before: Frame = np.zeros(SHAPE, np.uint16)

    def update(self, shot: Shot) -> int:
        """Screen a shot, and return its flags. Filling pixels in is rare, and is left to NumPy."""
        is_picture, needs_mending = self._survey(shot)
        bad = self.defects.mend(shot) if needs_mending else 0
        return self._judge(shot, bad) if is_picture and bad <= TOO_MANY_BAD else shot.flags

    @kernel
    def _survey(self, shot: Shot) -> tuple[bool, bool]:
        """Return whether a shot may be a picture, and whether it may have pixels to fill in."""
        self.elapsed_s = shot.time - self.time if shot.time >= self.time else math.inf
        shot.starts_look = shot.time // LOOK_S != self.time // LOOK_S
        self.frame_before, self.time = self.last_frame, shot.time
        self.last_frame = shot.frame
        self.repeats, unearthly, leaps = _count(shot.frame, self.frame_before, shot.kelvin)
        shot.filled[:] = False
        # What it is, if it proves to be no picture.
        shot.flags = flags.WRONG_UNITS if unearthly > 0.9 * PIXELS else flags.GARBLED_FRAME
        is_picture = max(unearthly, leaps) <= TOO_MANY_BAD
        return is_picture, is_picture and self.defects.catch(shot)

    @kernel
    def _judge(self, shot: Shot, bad: int) -> int:
        """Take off any stripes, and name the faults of a picture with so many pixels filled in."""
        shot.stripes_k = self.stripes.remove(shot.kelvin, self.elapsed_s)
        if shot.stripes_k or bad:
            digitise(shot.kelvin, shot.frame)
        block_means(shot.kelvin, shot.blocks)
        found = self.shutter.update(shot, self.elapsed_s)
        if not found and self.repeats >= PIXELS - FLICKERING:
            found = flags.FROZEN_FRAME
        if not found:
            self.defects.remember(self.last_frame, self.frame_before, self.repeats < PIXELS // 4)
            found = flags.BAD_PIXELS if bad >= MANY_BAD else 0
        is_weighed = shot.has_weather and not found & flags.NO_PICTURE
        if is_weighed and not self.weather.accepts(
            shot.weather, ranked(shot.blocks, 0.05), self.elapsed_s
        ):
            shot.weather, shot.has_weather = NO_WEATHER, False
            found |= flags.WEATHER_IMPLAUSIBLE
        shot.flags = found
        return found


def _count(frame: Frame, last: Frame, kelvin: Image) -> tuple[int, int, int]:
    """Write a frame in kelvin; and count the pixels that repeat the last, that no sky could give,
    and that leap from their neighbours both ways."""
    # Each sum is cast back, or numba would widen it and halve the speed.
    same = unearthly = leaps = np.int32(0)
    for at in pixels():
        kelvin[at] = here = f32(frame[at]) * f32(0.01)
        same = np.int32(same + (frame[at] == last[at]))
        unearthly = np.int32(unearthly + ((here < f32(COLDEST_K)) | (here > f32(HOTTEST_K))))
    line = flat(kelvin)
    for k in range(COLUMNS, PIXELS - 1):
        least = min(abs(line[k] - line[k + 1]), abs(line[k] - line[k - COLUMNS]))
        leaps = np.int32(leaps + (least > f32(LEAP_K)))
    return int(same), int(unearthly), int(leaps)
