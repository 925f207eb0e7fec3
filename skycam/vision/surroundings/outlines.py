"""What looks solid in one frame: warm, standing on the ground, and with sheer edges."""

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.jit import Image, Region, Struct, f32, flat, pixels, scratch
from skycam.vision.numerics.ramp import clamp

SHEER_K, SHEER_SHARE = 10.0, 0.8
"""An edge falls to the sky within 2 px by at least this, and by this share of its whole height.
A pole that is too thin to read as warm falls so on both sides."""
PADDED = COLUMNS + 2


def mark_warm(kelvin: Image, warm_k: float, is_warm: Region) -> None:
    for at in pixels():
        is_warm[at] = kelvin[at] > f32(warm_k)
    for row in range(ROWS):
        line = kelvin[row]
        for k in range(2, COLUMNS - 2):
            is_warm[row, k] |= line[k] > max(line[k - 2], line[k + 2]) + f32(SHEER_K)


class Outlines(Struct):
    """The edges of what stands in a frame, where its pixels count."""

    counts: Region = np.zeros(SHAPE, np.bool_)
    is_steep: Region = np.zeros(SHAPE, np.bool_)
    """On an edge that falls far, whether or not it is sheer."""
    is_edge: Region = np.zeros(SHAPE, np.bool_)
    """On or just within a sheer one."""
    is_solid: Region = np.zeros(SHAPE, np.bool_)
    """In a run along a row or a column that has only sheer ends."""
    has_stayed: Region = np.zeros(SHAPE, np.bool_)
    """On a sheer edge that was there before."""

    def trace(self, kelvin: Image, is_warm: Region, above_ground: Region, stays: Region) -> bool:
        """Return whether any edge is sheer, given where such edges have stayed."""
        stands, found = scratch(SHAPE, np.bool_), False
        top = _mark_standing(is_warm, above_ground, stands)
        self.is_steep[:] = self.is_edge[:] = self.is_solid[:] = self.has_stayed[:] = False
        # A slanting edge need only be sheer along one of the axes.
        for line in range(top, ROWS + COLUMNS):
            start, step, size = (
                (line * COLUMNS, 1, COLUMNS) if line < ROWS else (line - ROWS, COLUMNS, ROWS)
            )
            first = k = 0 if line < ROWS else top
            while k < size:
                while k < size and flat(stands)[start + k * step]:
                    k += 1
                if k > first:
                    run = start + first * step, start + (k - 1) * step
                    ends = start, start + (size - 1) * step
                    found |= self._trace_run(flat(kelvin), flat(stays), run, ends, step)
                first = k = k + 1
        return found

    def _trace_run(
        self, kelvin: Image, stays: Region, run: tuple[int, int], line: tuple[int, int], step: int
    ) -> bool:
        """Judge a run by its two ends. They, and its line's, are places in the flat frame."""
        (first, last), (low, high) = run, line
        profile, ends, sheer = scratch(8, f32), 0, 0
        for at, outwards in ((first, -step), (last, step)):
            beside = clamp(at + outwards, low, high)
            if beside == at or not flat(self.counts)[at]:
                continue
            for k in range(8):
                profile[k] = kelvin[clamp(at + (k - 3) * outwards, low, high)]
            fall = max(profile[2] - profile[4], profile[3] - profile[5])
            warmest = max(profile[0], profile[1], profile[2], profile[3])
            ends += 1
            flat(self.is_steep)[at] |= fall > SHEER_K
            if fall > max(SHEER_K, SHEER_SHARE * (warmest - min(profile[5], profile[7]))):
                sheer, inner = sheer + 1, at - outwards if last > first else at
                flat(self.has_stayed)[at] |= stays[at] | stays[inner]
                # A thin pole wanders over the cells beside it too.
                flat(self.is_edge)[at] = True
                flat(self.is_edge)[inner if last > first + step else beside] = True
        if sheer == ends > 0:
            for at in range(first, last + 1, step):
                flat(self.is_solid)[at] = True
        return sheer > 0


def _mark_standing(is_warm: Region, above_ground: Region, stands: Region) -> int:
    """Mark the warm pixels that rest, run upon run, on the ground or the frame's lower edge.

    Return a row above which there are none.
    """
    holds = scratch(PADDED, np.bool_)
    holds[:], stands[:] = True, False
    for row in range(ROWS - 1, -1, -1):
        warm, here, any_holds = is_warm[row], stands[row], False
        is_held = False
        for k in range(COLUMNS):
            here[k] = is_held = warm[k] & (is_held | holds[k] | holds[k + 1] | holds[k + 2])
        for k in range(COLUMNS - 1, -1, -1):
            here[k] = is_held = warm[k] & (here[k] | (is_held & (k < COLUMNS - 1)))
            holds[k + 1] = is_held | (not above_ground[row, k])
            any_holds |= holds[k + 1]
        holds[0] = holds[COLUMNS + 1] = False
        if not any_holds:
            return row
    return 0
