"""Finds the rows and columns that are dead, or alive but far from their neighbours."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from skycam.observation import COLUMNS, ROWS
from skycam.vision.jit import Image, Region, f32, kernel

Counts = NDArray[np.int32]

STEP_K = 3.0
WIDTH, SHARE = 3, 0.8
"""A bad line is no wider, and stands out from both its sides over this share of its length."""
SLIPS = 2
"""A dead line reads one value, in all but so many pixels."""


def mark_lines(kelvin: Image, bad: Region) -> bool:
    """Mark the bad lines, and return whether there may be any."""
    counts = np.zeros((4, COLUMNS), np.int32)
    if not _count(kelvin, counts):
        return False
    row_rises, column_rises, row_likes, column_likes = counts
    # In a made-up frame with no noise, one value all along means nothing.
    if row_likes.sum() < kelvin.size // 4:
        bad[row_likes[:ROWS] >= COLUMNS - 1 - SLIPS] = True
        bad[:, column_likes >= ROWS - 1 - SLIPS] = True
    # A mast stops short of the top, and the ground may make the lowest rows warm.
    column_rises[1:] *= np.diff(kelvin[0]) * np.sign(column_rises[1:]) > STEP_K
    _mark_between(bad, row_rises, last_may_be_warm=True)
    _mark_between(bad.T, column_rises, last_may_be_warm=False)
    return True


def _mark_between(lines: Region, rises: Counts, last_may_be_warm: bool) -> None:
    """Mark the few lines between a rise and a fall, or between either and the frame's edge."""
    size, length = lines.shape
    steps = {k: rises[k] > 0 for k in np.flatnonzero(abs(rises) > SHARE * length).tolist()}
    for first, stop in pairwise(list(steps)):
        if stop - first <= WIDTH and steps.get(first) == (not steps[stop]):
            lines[first:stop] = True
            # Or the sound lines from here to the next, or to the edge, would seem bad.
            del steps[first], steps[stop]
    for k, is_rise in steps.items():
        if k <= WIDTH:
            lines[:k] = True
        elif k >= size - WIDTH and not (is_rise and last_may_be_warm):
            lines[k:] = True


@kernel
def _count(kelvin: Image, counts: Counts) -> bool:
    """Count for each row and column the rises less the falls from the line before, and then the
    pixels that are like their neighbour along it. Return whether any count is suspect."""
    step = f32(STEP_K)
    for row in range(ROWS):
        rises = likes = np.int32(0)
        for column in range(COLUMNS if row else 0):
            change = kelvin[row, column] - kelvin[row - 1, column]
            rises = np.int32(rises + (change > step) - (change < -step))
            counts[3, column] += change == 0
        for column in range(COLUMNS - 1):
            change = kelvin[row, column + 1] - kelvin[row, column]
            counts[1, column + 1] += np.int32(change > step) - np.int32(change < -step)
            likes = np.int32(likes + (change == 0))
        counts[0, row], counts[2, row] = rises, likes
    is_suspect = False
    for k in range(COLUMNS):
        # Rows that only rise are the horizon.
        fall = abs(counts[0, k]) if k <= WIDTH else -counts[0, k]
        is_suspect |= (fall > SHARE * COLUMNS) | (counts[2, k] >= COLUMNS - 1 - SLIPS)
        is_suspect |= (abs(counts[1, k]) > SHARE * ROWS) | (counts[3, k] >= ROWS - 1 - SLIPS)
    return is_suspect
