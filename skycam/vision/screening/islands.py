"""Finds bad pixels and clusters by their edges: the lens gives every true edge a skirt."""

import numpy as np

from skycam.observation import COLUMNS, ROWS
from skycam.vision.jit import Image, Region, f32, scratch
from skycam.vision.physics.geometry import Pixel
from skycam.vision.screening.lines import STEP_K

HOTTEST_K = 340.0
"""Nothing in view but the Sun is hotter."""
SKIRT_K = 4.0
"""Beyond a cliff the next pixel differs by under a fifth of the step, up to this; or by under a
twentieth, since even the skirt of a dimmed Sun is only a twelfth."""
CORE_PX, HALO_SHOWS_K = 2.5, 60.0
"""A dim Sun is as sharp as a defect, so near its place only a larger step counts."""
CLUSTER_PIXELS, MOST_PIXELS = 25, 400
"""A larger island than the first is a mast, unless it is too hot."""
WIDE = COLUMNS + 4
FIRST, STOP = 2 * WIDE, (ROWS + 2) * WIDE
"""The frame is laid out flat, with its edges repeated twice all round, so that every pixel has two
neighbours each way. These bound its own rows."""
PADDED, ROOM = STOP + FIRST, MOST_PIXELS + 4


def mark_islands(kelvin: Image, sun: Pixel, bad: Region) -> bool:
    """Mark each patch that is bounded by cliffs, and return whether there are any."""
    padded, steps = scratch(PADDED, f32), scratch(PADDED, f32)
    return _find_corners(kelvin, padded, steps) and _explore(padded, steps, sun, bad)


def _cliff(here: np.float32, near: np.float32, far: np.float32) -> np.float32:
    """Return the step [K] to a neighbour, or 0 if it is small or has a skirt."""
    step = abs(here - near)
    allowed = max(min(f32(0.2) * step - f32(0.35), f32(SKIRT_K)), f32(0.05) * step)
    return step if (step >= f32(STEP_K)) & (abs(near - far) < allowed) else f32(0)


def _find_corners(kelvin: Image, padded: Image, steps: Image) -> bool:
    """Write the lesser step of each pixel that has a cliff on both axes; say if any has."""
    for row in range(ROWS + 4):
        source, start = min(max(row - 2, 0), ROWS - 1), row * WIDE
        for column in range(COLUMNS):
            padded[start + 2 + column] = kelvin[source, column]
        padded[start] = padded[start + 1] = kelvin[source, 0]
        padded[start + WIDE - 2] = padded[start + WIDE - 1] = kelvin[source, COLUMNS - 1]
    steps[:], found = 0, False
    for row in range(2, ROWS + 2):
        for column in range(2, COLUMNS + 2):
            k = row * WIDE + column
            left = _cliff(padded[k], padded[k - 1], padded[k - 2])
            right = _cliff(padded[k], padded[k + 1], padded[k + 2])
            up = _cliff(padded[k], padded[k - WIDE], padded[k - 2 * WIDE])
            down = _cliff(padded[k], padded[k + WIDE], padded[k + 2 * WIDE])
            steps[k] = step = min(max(left, right), max(up, down))
            found |= bool(step > f32(0))
    return found


def _explore(padded: Image, steps: Image, sun: Pixel, bad: Region) -> bool:
    """From each corner, gather the pixels that small steps join to it, and judge their shore.
    The step of a pixel that has been visited is made negative."""
    island, found = scratch(ROOM, np.int64), False
    for first in range(FIRST, STOP):
        if not steps[first] > f32(0):
            continue
        down, right = first // WIDE - 2 - sun.row, first % WIDE - 2 - sun.column
        if down * down + right * right < CORE_PX * CORE_PX and steps[first] <= HALO_SHOWS_K:
            continue
        tolerance, is_hot = steps[first] / 3, padded[first] > HOTTEST_K
        island[0], steps[first], most = first, -1, MOST_PIXELS if is_hot else CLUSTER_PIXELS
        size, done, shores, cliffs = 1, 0, 0, 0
        while done < size <= most:
            k, done = island[done], done + 1
            for way in (WIDE, -WIDE, 1, -1):
                if not (FIRST <= k + way < STOP and 2 <= (k + way) % WIDE < COLUMNS + 2):
                    continue
                if abs(padded[k] - padded[k + way]) > tolerance:
                    shores += 1
                    if _cliff(padded[k], padded[k + way], padded[k + 2 * way]):
                        cliffs += 1 if padded[k] > padded[k + way] else -1
                elif steps[k + way] >= 0:
                    island[size], steps[k + way], size = k + way, -1, size + 1
        # A cloud may be sheer on most sides. A hot pixel may have the Sun on one.
        if size <= most and abs(cliffs) >= (0.75 if is_hot else 0.97) * shores > 0:
            found = True
            for n in range(size):
                bad[island[n] // WIDE - 2, island[n] % WIDE - 2] = True
    return found
