"""Finds bad pixels, clusters and lines, and remembers those that last.

A live pixel has noise, and the lens gives every true edge a skirt. A bad one lacks one of the two.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.geometry import Pixel
from skycam.vision.jit import Image, Region, blank, f32, kernel
from skycam.vision.screening.mending import fill

COLDEST_K, HOTTEST_K = 150.0, 340.0
"""Nothing in view but the Sun lies outside these."""
STEP_K = 3.0
SKIRT_K = 4.0
"""Beyond a cliff the next pixel differs by under a fifth of the step, up to this; or by under a
twentieth, since even the skirt of a dimmed Sun is only a twelfth."""
LINE_WIDTH, LINE_SHARE = 3, 0.8
"""A bad line stands out from both its sides over this share of its length."""
HALO_PX = 4.5
"""Nearer to the Sun than this, its halo is steeper than any cloud."""
CORE_PX, HALO_SHOWS_K = 2.5, 60.0
"""A dim Sun is as sharp as a defect, so near its place only a larger step counts."""
CLUSTER_PIXELS, MOST_PIXELS = 25, 400
"""A larger island than the first is a mast, unless it is too hot."""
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
        return self.strikes >= f32(LASTING)

    def mend(self, kelvin: Image, sun: Pixel) -> tuple[Region, Region]:
        """Fill bad pixels in; return those that this frame shows up, and all that were filled."""
        caught = _lifeless(kelvin, self.repeats, *sun)
        _mark_lines(kelvin, caught)
        fill(kelvin, caught, *sun, HALO_PX)
        _mark_islands(kelvin, *sun, caught)
        filled = caught | self.lasting
        fill(kelvin, filled, *sun, HALO_PX)
        return caught, filled

    def remember(self, caught: Region, is_same: Region) -> None:
        """Learn from a picture of the sky, given which of its pixels read as they did before."""
        _tally(caught, is_same, self.strikes, self.repeats)


@kernel
def _tally(caught: Region, is_same: Region, strikes: Image, repeats: Image) -> None:
    # In a made-up frame with no noise, a repeat means nothing.
    has_noise = is_same.sum() < is_same.size // 4
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            stuck = is_same[at] & has_noise
            repeats[at] = min(repeats[at] + f32(1), f32(STUCK_FRAMES)) * f32(stuck)
            change = f32(1) if caught[at] else f32(-PARDON) * f32(not stuck)
            strikes[at] = min(max(strikes[at] + change, f32(0)), f32(MOST_STRIKES))


@kernel
def _lifeless(kelvin: Image, repeats: Image, sun_row: float, sun_column: float) -> Region:
    """Return the pixels that are too cold, in a line that reads one value, or stuck alone."""
    like_above, like_left = np.zeros(COLUMNS, np.int32), np.zeros(ROWS, np.int32)
    for row in range(ROWS):
        above, alike = kelvin[row - 1], np.int32(0)
        for column in range(COLUMNS):
            like_above[column] += kelvin[row, column] == above[column]
        for column in range(COLUMNS - 1):
            alike += kelvin[row, column] == kelvin[row, column + 1]
        like_left[row] = alike
    has_noise = like_left.sum() < kelvin.size // 4
    bad = np.empty(SHAPE, np.bool_)
    for row in range(ROWS):
        for column in range(COLUMNS):
            in_line = (like_above[column] > ROWS - 3) | (like_left[row] > COLUMNS - 4)
            bad[row, column] = (kelvin[row, column] < f32(COLDEST_K)) | (in_line & has_noise)
    for row in range(1, ROWS - 1):
        for column in range(1, COLUMNS - 1):
            if repeats[row, column] >= STUCK_FRAMES and kelvin[row, column] < HOTTEST_K:
                across = max(repeats[row, column - 1], repeats[row, column + 1])
                down = max(repeats[row - 1, column], repeats[row + 1, column])
                is_core = math.hypot(row - sun_row, column - sun_column) < CORE_PX - 1
                bad[row, column] |= max(across, down) < 2 and not is_core
    return bad


@kernel
def _mark_lines(kelvin: Image, bad: Region) -> None:
    """Mark the lines that are alive, but far from their neighbours."""
    rises, falls = np.zeros((2, COLUMNS + 1), f32), np.zeros((2, COLUMNS + 1), f32)
    for row in range(ROWS):
        above, here, up, down = kelvin[max(row - 1, 0)], kelvin[row], f32(0), f32(0)
        for column in range(COLUMNS):
            up += f32(here[column] - above[column] > f32(STEP_K))
            down += f32(above[column] - here[column] > f32(STEP_K))
        rises[0, row], falls[0, row] = up / COLUMNS, down / COLUMNS
        for left in range(COLUMNS - 1):
            rises[1, left + 1] += f32(here[left + 1] - here[left] > f32(STEP_K)) / f32(ROWS)
            falls[1, left + 1] += f32(here[left] - here[left + 1] > f32(STEP_K)) / f32(ROWS)
    # A mast stops short of the top. The frame's edges count as sides, but for the ground's.
    for left in range(COLUMNS - 1):
        rises[1, left + 1] *= kelvin[0, left + 1] - kelvin[0, left] > STEP_K
        falls[1, left + 1] *= kelvin[0, left] - kelvin[0, left + 1] > STEP_K
    rises[:, 0] = falls[:, 0] = rises[0, ROWS] = rises[1, COLUMNS] = falls[1, COLUMNS] = 1
    for axis, size in ((0, ROWS), (1, COLUMNS)):
        for turn in range(1, size + 1):
            first = turn % size
            for stop in range(first + 1, min(first + LINE_WIDTH, size) + 1):
                warm, cold = (
                    min(rises[axis, first], falls[axis, stop]),
                    min(falls[axis, first], rises[axis, stop]),
                )
                if max(warm, cold) > LINE_SHARE:
                    for line in range(first, stop):
                        for k in range(ROWS + COLUMNS - size):
                            bad[(k, line) if axis else (line, k)] = True
                    # Or the sound lines from here to the next, or to the edge, would seem bad.
                    rises[axis, first] = falls[axis, first] = 0
                    rises[axis, stop] = falls[axis, stop] = 0
                    break


@kernel
def _mark_islands(kelvin: Image, sun_row: float, sun_column: float, bad: Region) -> None:
    """Mark each patch that is bounded by cliffs, starting from its corners."""
    seen, island = np.zeros(SHAPE, np.bool_), np.empty((MOST_PIXELS + 4, 2), np.int64)
    for row in range(ROWS):
        above, here, below = kelvin[max(row - 1, 0)], kelvin[row], kelvin[min(row + 1, ROWS - 1)]
        rim = f32(STEP_K) * f32(row == 0 or row == ROWS - 1)
        for column in range(COLUMNS):
            steep = max(abs(here[column] - above[column]), abs(here[column] - below[column]), rim)
            if steep < f32(STEP_K) or seen[row, column]:
                continue
            left, right = here[max(column - 1, 0)], here[min(column + 1, COLUMNS - 1)]
            if max(abs(here[column] - left), abs(here[column] - right)) < f32(STEP_K):
                continue
            down = max(_cliff(kelvin, row, column, 1, 0), _cliff(kelvin, row, column, -1, 0))
            across = max(_cliff(kelvin, row, column, 0, 1), _cliff(kelvin, row, column, 0, -1))
            step = min(down, across)
            is_core = math.hypot(row - sun_row, column - sun_column) < CORE_PX
            if (HALO_SHOWS_K if is_core else 0) < step < np.inf:
                island[0, 0], island[0, 1] = row, column
                for k in range(_explore(kelvin, step / 3, seen, island)):
                    bad[island[k, 0], island[k, 1]] = True


@kernel
def _cliff(kelvin: Image, row: int, column: int, down: int, right: int) -> float:
    """Return the step [K] to a neighbour: 0 if it has a skirt, and infinite at the frame's edge."""
    row_1, column_1 = row + down, column + right
    if not (0 <= row_1 < ROWS and 0 <= column_1 < COLUMNS):
        return np.inf
    beyond = kelvin[min(max(row_1 + down, 0), ROWS - 1), min(max(column_1 + right, 0), COLUMNS - 1)]
    step = abs(kelvin[row, column] - kelvin[row_1, column_1])
    allowed = max(min(0.2 * step - 0.35, SKIRT_K), 0.05 * step)
    return (
        float(step) if step >= STEP_K and abs(kelvin[row_1, column_1] - beyond) < allowed else 0.0
    )


@kernel
def _explore(kelvin: Image, tolerance: float, seen: Region, island: np.ndarray) -> int:
    """List the pixels joined to the first by small steps; return how many, or 0 if it is sound."""
    size, done, shores, cliffs = 1, 0, 0, 0
    seen[island[0, 0], island[0, 1]] = True
    is_hot = kelvin[island[0, 0], island[0, 1]] > HOTTEST_K
    most = MOST_PIXELS if is_hot else CLUSTER_PIXELS
    while done < size <= most:
        row, column = island[done, 0], island[done, 1]
        done += 1
        for down, across in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            r, c = row + down, column + across
            if not (0 <= r < ROWS and 0 <= c < COLUMNS):
                continue
            if abs(kelvin[r, c] - kelvin[row, column]) > tolerance:
                shores += 1
                if _cliff(kelvin, row, column, down, across):
                    cliffs += 1 if kelvin[row, column] > kelvin[r, c] else -1
            elif not seen[r, c]:
                seen[r, c], island[size, 0], island[size, 1] = True, r, c
                size += 1
    # A cloud may be sheer on most sides. A hot pixel may have the Sun on one.
    return size if size <= most and abs(cliffs) >= (0.75 if is_hot else 0.97) * shores > 0 else 0
