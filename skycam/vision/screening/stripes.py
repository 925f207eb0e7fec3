"""Removes the offsets that whole rows and columns share.

A quick look comes first, and a sound frame ends there. Broad bands hardly bend the picture, so one
frame cannot tell them from the sky. But offsets last from one shutter to the next, and when they
change, the sky drops out of the frames' difference.
"""

import math

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.jit import Image, Struct, Vector, blank, f32, flat, scratch
from skycam.vision.numerics.ramp import clamp, ramp
from skycam.vision.screening.offsets import SQUARE, bend_at, find_offsets

SMOOTH_K, JAGGED_K = 0.115, 0.14
SMOOTH_ALONE_K, JAGGED_ALONE_K = 0.42, 0.5
"""Over these ramps the quick look goes from a sound camera to a striped one: by the mean over the
lines, and by the worst line."""
SAME, RENEWED = 0.1, 0.3
"""Over this ramp two frames' offsets go from the same to new: their difference over their sum."""
SAY, SAY_WHEN_NEW = 0.1, 0.4
"""The weight of what one frame shows by itself, against the offsets that were carried into it."""
RECENT_S = 60.0


class Stripes(Struct):
    previous: Image = blank()
    """The last frame, with its stripes,"""
    columns: Vector = np.zeros(COLUMNS)
    rows: Vector = np.zeros(ROWS)
    """and the offsets that were taken off it."""

    def remove(self, kelvin: Image, elapsed_s: float) -> float:
        """Return their root mean square [K], which is 0 for a sound frame."""
        image, change, squares = scratch(SQUARE, f32), scratch(SQUARE, f32), 0.0
        is_recent, shares = elapsed_s < RECENT_S and self.previous[0, 0] != 0, _glance(kelvin)
        before = scratch(SHAPE, f32)
        if shares[0] or shares[1]:
            before[:] = self.previous
        self.previous = kelvin
        for axis in range(2):
            offsets, share = self.rows if axis else self.columns, shares[axis]
            if not share:
                offsets[:] = 0
                continue
            # Rows are turned into columns.
            rows, down, across = (COLUMNS, 1, COLUMNS) if axis else (ROWS, COLUMNS, 1)
            for row in range(rows):
                for line in range(len(offsets)):
                    at = row * down + line * across
                    image[row, line] = flat(kelvin)[at]
                    change[row, line] = flat(kelvin)[at] - flat(before)[at]
            _follow(image[:rows], change[:rows], share, is_recent, offsets)
            for line in range(len(offsets)):
                squares += offsets[line] ** 2 / len(offsets)
                for row in range(rows):
                    flat(kelvin)[row * down + line * across] -= offsets[line]
        return math.sqrt(squares)


def _follow(image: Image, change: Image, share: float, is_recent: bool, offsets: Vector) -> None:
    """Add any change in them to the old offsets, and draw those towards this image's own."""
    lines = len(offsets)
    alone, changed = scratch(COLUMNS, np.float64)[:lines], scratch(COLUMNS, np.float64)[:lines]
    find_offsets(image, alone)
    unlike, total = 0.0, 1e-9
    for k in range(lines - 2):
        old, new = bend_at(offsets, k), share * bend_at(alone, k)
        unlike, total = unlike + (new - old) ** 2, total + old * old + new * new
    renewed, changed[:] = is_recent * ramp(unlike / total, SAME, RENEWED), 0
    if renewed:
        find_offsets(change, changed)
    say = SAY + renewed * (SAY_WHEN_NEW - SAY) if is_recent else 1.0
    for k in range(lines):
        carried = offsets[k] + renewed * share * changed[k]
        offsets[k] = carried + say * (share * alone[k] - carried)


def _glance(kelvin: Image) -> tuple[float, float]:
    """Return how surely columns, and rows, are striped.

    No pixel's bend counts for more than a kelvin, so the Sun and the edges of cloud do little.
    """
    across, down = scratch(COLUMNS, f32), scratch(ROWS, f32)
    across[:], one, two = 0, f32(1), f32(2)
    for row in range(ROWS):
        for k in range(COLUMNS - 2):
            bend = kelvin[row, k] - two * kelvin[row, k + 1] + kelvin[row, k + 2]
            across[k] += clamp(bend, -one, one) / f32(ROWS)
    for row in range(ROWS - 2):
        total = f32(0)
        for k in range(COLUMNS):
            bend = kelvin[row, k] - two * kelvin[row + 1, k] + kelvin[row + 2, k]
            total += clamp(bend, -one, one)
        down[row] = total / f32(COLUMNS)
    return _jaggedness(across[: COLUMNS - 2]), _jaggedness(down[: ROWS - 2])


def _jaggedness(bends: Image) -> float:
    """Judge by the mean and the largest offset that lines would have if each were alone."""
    mean = worst = 0.0
    for k in range(len(bends) - 2):
        alone = abs(bend_at(bends, k)) / 6
        mean, worst = mean + alone / (len(bends) - 2), max(worst, alone)
    return max(ramp(mean, SMOOTH_K, JAGGED_K), ramp(worst, SMOOTH_ALONE_K, JAGGED_ALONE_K))
