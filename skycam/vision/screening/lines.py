"""Finds the rows and columns that are dead, or alive but far from their neighbours."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from skycam.observation import COLUMNS, ROWS
from skycam.vision.jit import Image, Region, Struct, Vector, f32

Counts = NDArray[np.int32]

STEP_K = 3.0
WIDTH, SHARE = 3, 0.8
"""A bad line is no wider, and stands out from both its sides over this share of its length."""
SOLID_K, SKIRT_K = (230.0, 330.0), 1.0
"""A mast reads within the first, and the lens makes it warm a neighbour by more than the second."""
LOW_DEGREES = 30.0
"""A camera that points lower may see the horizon, whose skirt is lost in the warm air above it."""
SLIPS = 2
"""A dead line reads one value, in all but so many pixels."""


class Lines(Struct):
    counts: Counts = np.zeros((4, COLUMNS), np.int32)
    is_suspect: bool = False

    def count(self, kelvin: Image) -> bool:
        """Count for each row and column the rises less the falls from the line before, and then the
        pixels that are like their neighbour along it. Return whether any count is suspect."""
        step, counts = f32(STEP_K), self.counts
        counts[:] = 0
        for row in range(ROWS):
            rises = likes = np.int32(0)
            for column in range(COLUMNS if row else 0):
                change = kelvin[row, column] - kelvin[row - 1, column]
                rises = np.int32(rises + (change > step) - (change < -step))
                counts[3, column] += change == f32(0)
            for column in range(COLUMNS - 1):
                change = kelvin[row, column + 1] - kelvin[row, column]
                counts[1, column + 1] += np.int32(change > step) - np.int32(change < -step)
                likes = np.int32(likes + (change == f32(0)))
            counts[0, row], counts[2, row] = rises, likes
        is_suspect = False
        for k in range(COLUMNS):
            # Rows that only rise, away from the frame's edges, are the horizon.
            fall = -counts[0, k] if WIDTH < k < ROWS - WIDTH else abs(counts[0, k])
            is_suspect |= (fall > SHARE * COLUMNS) | (counts[2, k] >= COLUMNS - 1 - SLIPS)
            is_suspect |= (abs(counts[1, k]) > SHARE * ROWS) | (counts[3, k] >= ROWS - 1 - SLIPS)
        self.is_suspect = is_suspect
        return is_suspect

    def mark(self, kelvin: Image, elevation: float, bad: Region) -> None:
        """Mark the bad lines of the frame that was counted, given where the camera points."""
        if not self.is_suspect:
            return
        row_rises, column_rises, row_likes, column_likes = self.counts
        # In a made-up frame with no noise, one value all along means nothing.
        has_noise = row_likes.sum() < kelvin.size // 4
        rows = (row_likes[:ROWS] >= COLUMNS - 1 - SLIPS) & has_noise
        columns = (column_likes >= ROWS - 1 - SLIPS) & has_noise
        # Most masts stop short of the top, and the ground makes the lowest rows warm.
        lowest = row_rises[ROWS - WIDTH : ROWS]
        if lowest.min() > -SHARE * COLUMNS:
            edge = ROWS - 1 - int(lowest[::-1].argmax())
            lowest *= elevation > LOW_DEGREES and not _is_solid(kelvin.T, edge, ROWS)
        column_rises[1:] *= np.diff(kelvin[0]) * np.sign(column_rises[1:]) > STEP_K
        _mark_between(rows, row_rises / COLUMNS)
        _mark_between(columns, column_rises / ROWS)
        ends = np.flatnonzero(np.diff(columns, prepend=False, append=False))
        for first, stop in ends.reshape(-1, 2).tolist():
            bad[:, first:stop] |= not _is_solid(kelvin, first, stop)
        bad[rows] = True


def _mark_between(lines: Region, rises: Vector) -> None:
    """Mark the few lines between a rise and a fall, or between either and the frame's edge."""
    steps = {k: rises[k] > 0 for k in np.flatnonzero(abs(rises) > SHARE).tolist()}
    for first, stop in pairwise(list(steps)):
        if stop - first <= WIDTH and steps.get(first) == (not steps[stop]):
            lines[first:stop] = True
            # Or the sound lines from here to the next, or to the edge, would seem bad.
            del steps[first], steps[stop]
    for k in steps:
        if k <= WIDTH:
            lines[:k] = True
        elif k >= len(lines) - WIDTH:
            lines[k:] = True


def _is_solid(kelvin: Image, first: int, stop: int) -> bool:
    """Whether some columns are as warm as a thing can be, and have a skirt on some side."""
    if not SOLID_K[0] < kelvin[ROWS // 2, first] < SOLID_K[1]:
        return False
    near, far = (kelvin.take([first - n, stop - 1 + n], axis=1, mode="clip") for n in (1, 2))
    return bool(np.median(near - far, axis=0).max() > SKIRT_K)
