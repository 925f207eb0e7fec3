"""Finds warm shapes that keep still in the frame, as raindrops do, however blurred they are.

Even a cloud that stands over one spot slides by, because the camera follows the Sun. Each block is
fitted as its own running mean, scaled and shifted, and the shift tells the two apart.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from skycam.observation import COLUMNS, ROWS
from skycam.vision.jit import Image, Region, blank, f32, kernel
from skycam.vision.screening.blocks import ACROSS, BLOCK, DOWN, no_blocks

RATE = 0.1
"""Of the running mean. It lags nine frames, in which the camera turns by most of a pixel."""
STILL_PX = 0.25
WARM_K = 11.0
"""Dust glows by less, and is learned as part of the window."""
SHAPED = 0.04
"""The least variance [K²/px²] of a block's slope in any direction. A streak may slide unseen."""
RELIEF_K = 1.5
"""The least standard deviation of a block. Errors in the window's map keep still too."""
LIKENESS = 0.85
STILL, MOST = 1.1, 2.5
"""A block gains a tenth for each frame that it keeps still, and more if its shape is new."""


@dataclass(slots=True)
class Drops:
    mean: Image = field(default_factory=blank)
    stillness: Image = field(default_factory=no_blocks)

    def update(self, excess: Image, is_sky: Region, is_fresh: bool) -> int:
        """Return how many blocks keep still. A fresh frame has no recent one before it."""
        if is_fresh:
            self.mean, self.stillness = excess.copy(), no_blocks()
            return 0
        return _follow(excess, is_sky, self.mean, self.stillness)


@kernel
def _follow(excess: Image, is_sky: Region, mean: Image, stillness: Image) -> int:
    still, moments = 0, np.empty((5, 5))
    for down in range(DOWN):
        for across in range(ACROSS):
            change = -MOST
            if _sum_moments(excess, mean, is_sky, BLOCK * down, BLOCK * across, moments):
                shift, gain, likeness = _fit_shift(moments)
                is_still = shift < STILL_PX and likeness > LIKENESS
                change = RATE + max(1.25 - 2 / gain, 0) if is_still else -RATE * min(shift, 4)
            stillness[down, across] = min(max(stillness[down, across] + change, 0), MOST)
            still += stillness[down, across] >= STILL
    for row in range(ROWS):
        for column in range(COLUMNS):
            mean[row, column] += f32(RATE) * (excess[row, column] - mean[row, column])
    return still


@kernel
def _sum_moments(
    excess: Image, mean: Image, is_sky: Region, top: int, left: int, moments: np.ndarray
) -> bool:
    """Sum the products of 1, the mean, its two slopes and the excess; say if the block is warm."""
    rows, columns = range(top + 1, top + BLOCK - 1), range(left + 1, left + BLOCK - 1)
    warmest = f32(0)
    for row in rows:
        for column in columns:
            warmest = max(warmest, excess[row, column])
            if not is_sky[row, column]:
                return False
    if warmest < WARM_K:
        return False
    moments[:] = 0
    for row in rows:
        for column in range(left + 1 + row % 2, left + BLOCK - 1, 2):
            across = float(mean[row, column + 1] - mean[row, column - 1]) / 2
            down = float(mean[row + 1, column] - mean[row - 1, column]) / 2
            terms = 1.0, 1.0 * mean[row, column], across, down, 1.0 * excess[row, column]
            for i in range(5):
                for j in range(5):
                    moments[i, j] += terms[i] * terms[j]
    return True


@kernel
def _fit_shift(moments: np.ndarray) -> tuple[float, float, float]:
    """Return the shift [px], the gain, and the share of the variance that the gain explains."""
    count = moments[0, 0]
    _eliminate(moments, 0)
    variance, gain = moments[4, 4], moments[1, 4] / (moments[1, 1] + 1e-9)
    _eliminate(moments, 1)
    xx, xy, yy, x, y = moments[2, 2], moments[2, 3], moments[3, 3], moments[2, 4], moments[3, 4]
    weakest = (xx + yy) / 2 - math.hypot((xx - yy) / 2, xy)
    if gain <= 0 or variance < RELIEF_K**2 * count or weakest * gain**2 < SHAPED * count:
        return 1.0, 1.0, 0.0
    shift = math.hypot(yy * x - xy * y, xx * y - xy * x) / ((xx * yy - xy * xy) * gain)
    return shift, gain, 1 - moments[4, 4] / variance


@kernel
def _eliminate(moments: np.ndarray, term: int) -> None:
    """Take out of the later terms what this one explains."""
    for i in range(term + 1, 5):
        for j in range(term + 1, 5):
            moments[i, j] -= moments[i, term] * moments[term, j] / (moments[term, term] + 1e-9)
