"""Mends bad pixels, clusters and lines, and remembers those that last."""

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE, Frame
from skycam.vision.frame.shot import Shot
from skycam.vision.jit import Image, Region, Struct, blank, f32, kernel, pixels
from skycam.vision.screening.islands import CORE_PX, HOTTEST_K, mark_islands
from skycam.vision.screening.lines import Lines
from skycam.vision.screening.mending import fill

COLDEST_K = 150.0
"""Nothing in view is colder."""
HALO_PX = 4.5
"""Nearer to the Sun than this, its halo is steeper than any cloud."""
STUCK_FRAMES = 6
"""Noise repeats a reading once in twenty frames, and six times running once in 10⁸."""
LASTING, MOST_STRIKES, PARDON = 3.0, 6.0, 0.2
"""A pixel gains a strike whenever it is caught, and loses a fifth whenever it seems well."""


class Defects(Struct):
    strikes: Image = blank()
    repeats: Image = blank()
    """For how many frames each pixel has read the same."""

    # The rest is of the last frame alone.
    caught: Region = np.zeros(SHAPE, np.bool_)
    """The bad pixels that it shows up."""
    lines: Lines
    has_sought_islands: bool = False

    @property
    def lasting(self) -> Region:
        return self.strikes >= LASTING

    def catch(self, shot: Shot) -> bool:
        """Mark the pixels that are too cold or stuck. Return whether any may need filling in."""
        any_caught = any_lasting = False
        for at in pixels():
            self.caught[at] = is_cold = shot.kelvin[at] < f32(COLDEST_K)
            any_caught |= is_cold
            any_lasting |= self.strikes[at] >= f32(LASTING)
        any_caught |= self._mark_stuck(shot)
        any_caught |= self.lines.count(shot.kelvin)
        # Islands show only once those are filled in.
        self.has_sought_islands = not any_caught
        return any_caught or self._mark_islands(shot) or any_lasting

    def mend(self, shot: Shot) -> int:
        """Fill in what was caught or is remembered, and return how many pixels that is."""
        kelvin, caught, sun = shot.kelvin, self.caught, shot.expected_sun
        has_more = True
        if not self.has_sought_islands:
            self.lines.mark(kelvin, shot.pointing.elevation, caught)
            if caught.any():
                fill(kelvin, caught, sun, HALO_PX)
            has_more = self._mark_islands(shot) or bool(self.lasting.any())
        shot.filled = caught | self.lasting
        if has_more:
            fill(kelvin, shot.filled, sun, HALO_PX)
        return int(np.count_nonzero(shot.filled))

    def remember(self, frame: Frame, last: Frame, has_noise: bool) -> None:
        """Learn from a picture of the sky. Without noise, a repeated reading means nothing."""
        for at in pixels():
            stuck = (frame[at] == last[at]) & has_noise
            self.repeats[at] = min(self.repeats[at] + f32(1), f32(STUCK_FRAMES)) * f32(stuck)
            change = f32(1) if self.caught[at] else f32(-PARDON) * f32(not stuck)
            self.strikes[at] = min(max(self.strikes[at] + change, f32(0)), f32(MOST_STRIKES))

    @kernel
    def _mark_islands(self, shot: Shot) -> bool:
        return mark_islands(shot.kelvin, shot.expected_sun, self.caught)

    def _mark_stuck(self, shot: Shot) -> bool:
        """Mark the pixels that keep one reading while their neighbours do not; say if any does."""
        found = False
        for row in range(1, ROWS - 1):
            above, here, below = self.repeats[row - 1], self.repeats[row], self.repeats[row + 1]
            any_still = False
            for k in range(COLUMNS):
                any_still |= here[k] >= f32(STUCK_FRAMES)
            for k in range(1, COLUMNS - 1 if any_still else 0):
                is_still = here[k] >= STUCK_FRAMES and shot.kelvin[row, k] < HOTTEST_K
                is_alone = is_still and max(above[k], here[k - 1], here[k + 1], below[k]) < 2
                if is_alone and shot.expected_sun.distance_to(row, k) >= CORE_PX - 1:
                    self.caught[row, k] = found = True
        return found
