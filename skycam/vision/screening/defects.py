"""Mends bad pixels, clusters and lines, and remembers those that last."""

import math
from dataclasses import dataclass, field

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE, Frame
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, Region, blank, f32, kernel
from skycam.vision.screening.islands import CORE_PX, HOTTEST_K, mark_islands
from skycam.vision.screening.lines import mark_lines
from skycam.vision.screening.mending import fill

COLDEST_K = 150.0
"""Nothing in view is colder."""
HALO_PX = 4.5
"""Nearer to the Sun than this, its halo is steeper than any cloud."""
STUCK_FRAMES = 6
"""Noise repeats a reading once in twenty frames, and six times running once in 10⁸."""
LASTING, MOST_STRIKES, PARDON = 3.0, 6.0, 0.2
"""A pixel gains a strike whenever it is caught, and loses a fifth whenever it seems well."""


@dataclass(slots=True)
class Defects:
    strikes: Image = field(default_factory=blank)
    repeats: Image = field(default_factory=blank)
    """For how many frames each pixel has read the same."""

    @property
    def lasting(self) -> Region:
        return self.strikes >= LASTING

    def mend(self, kelvin: Image, sun: Pixel) -> tuple[Region, Region, int]:
        """Fill bad pixels in. Return those that this frame shows up, all that were filled, and how
        many of those there are."""
        caught, count = np.empty(SHAPE, np.bool_), 0
        cold, still, lasting = _recall(kelvin, self.strikes, self.repeats, caught)
        if still:
            self._mark_stuck((self.repeats >= STUCK_FRAMES) & (kelvin < HOTTEST_K), sun, caught)
        may_have_lines = mark_lines(kelvin, caught)
        if (may_have_lines or cold or still) and (count := int(np.count_nonzero(caught))):
            fill(kelvin, caught, sun, HALO_PX)
        if not (mark_islands(kelvin, sun, caught) or lasting):
            return caught, caught, count
        fill(kelvin, filled := caught | self.lasting, sun, HALO_PX)
        return caught, filled, int(np.count_nonzero(filled))

    def remember(self, caught: Region, frame: Frame, last: Frame, has_noise: bool) -> None:
        """Learn from a picture of the sky. Without noise, a repeated reading means nothing."""
        _tally(caught, frame, last, has_noise, self.strikes, self.repeats)

    def _mark_stuck(self, is_still: Region, sun: Pixel, bad: Region) -> None:
        """Mark the pixels that keep one reading while their neighbours do not."""
        repeats = self.repeats
        for place in np.flatnonzero(is_still).tolist():
            row, column = pixel = divmod(place, COLUMNS)
            if 0 < row < ROWS - 1 and 0 < column < COLUMNS - 1:
                beside = max(repeats.item(place + step) for step in (-COLUMNS, -1, 1, COLUMNS))
                bad[pixel] |= beside < 2 and math.dist(pixel, sun) >= CORE_PX - 1


@kernel
def _recall(kelvin: Image, strikes: Image, repeats: Image, cold: Region) -> tuple[bool, bool, bool]:
    """Write which pixels are too cold. Return whether any is, any keeps still, and any lasts."""
    any_cold = any_still = any_lasting = False
    for row in range(ROWS):
        for column in range(COLUMNS):
            cold[row, column] = is_cold = kelvin[row, column] < f32(COLDEST_K)
            any_cold |= is_cold
            any_still |= repeats[row, column] >= f32(STUCK_FRAMES)
            any_lasting |= strikes[row, column] >= f32(LASTING)
    return any_cold, any_still, any_lasting


@kernel
def _tally(
    caught: Region, frame: Frame, last: Frame, has_noise: bool, strikes: Image, repeats: Image
) -> None:
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            stuck = (frame[at] == last[at]) & has_noise
            repeats[at] = min(repeats[at] + f32(1), f32(STUCK_FRAMES)) * f32(stuck)
            change = f32(1) if caught[at] else f32(-PARDON) * f32(not stuck)
            strikes[at] = min(max(strikes[at] + change, f32(0)), f32(MOST_STRIKES))
