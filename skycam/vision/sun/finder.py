"""Finds the Sun to a fraction of a pixel, and holds its place while cloud hides it."""

from dataclasses import dataclass

from skycam.instrument import Optics
from skycam.observation import COLUMNS, ROWS, Frame, Observation
from skycam.vision.filters import around
from skycam.vision.geometry import Aim, Pixel
from skycam.vision.jit import kernel

BRIGHT_K = 50.0
"""A spot this far above all its surroundings can only be the Sun."""
DIM_K = 5.0
"""Fainter spots could be cloud or dirt, so they count only near where the Sun is expected."""
UNSURE_PX, SURE_PX = 8.0, 2.0
EDGE_PX = 2


@dataclass(slots=True)
class SunFinder:
    """Keeps the offset [px] between where the tracker claims to point and where it does."""

    row_offset: float = 0.0
    column_offset: float = 0.0
    found: bool = False

    def update(self, observation: Observation, optics: Optics) -> tuple[Aim, Pixel | None]:
        """Return the camera's true aim, and the Sun's pixel unless it is out of view."""
        expected = self._aim(observation, optics).project(observation.sun)
        if expected is not None and observation.sun.elevation > 0:
            reach = SURE_PX if self.found else UNSURE_PX
            prominence, row, column = _find_spot(observation.frame, *expected, reach)
            if prominence >= DIM_K:
                gain = 1.0 if prominence >= BRIGHT_K or not self.found else 0.1
                self.row_offset += gain * (row - expected.row)
                self.column_offset += gain * (column - expected.column)
                self.found |= prominence >= BRIGHT_K
        aim = self._aim(observation, optics)
        sun = aim.project(observation.sun)
        in_view = (
            sun is not None
            and observation.sun.elevation > optics.skyline
            and EDGE_PX <= sun.row <= ROWS - 1 - EDGE_PX
            and EDGE_PX <= sun.column <= COLUMNS - 1 - EDGE_PX
        )
        return aim, sun if in_view else None

    def _aim(self, observation: Observation, optics: Optics) -> Aim:
        pixel = Pixel(
            optics.centre_row + self.row_offset, optics.centre_column + self.column_offset
        )
        return Aim(observation.pointing or observation.sun, pixel, optics.focal_length)


@kernel
def _find_spot(
    frame: Frame, near_row: float, near_column: float, reach: float
) -> tuple[float, float, float]:
    """Return the prominence [K], row and column of the Sun, or of the best spot within reach."""
    row, column = _hottest(frame)
    prominence = _prominence(frame, row, column)
    if prominence < BRIGHT_K:
        prominence = 0.0
        for r in around(near_row, reach, ROWS):
            for c in around(near_column, reach, COLUMNS):
                candidate = _prominence(frame, r, c)
                if candidate > prominence:
                    prominence, row, column = candidate, r, c
    if prominence < DIM_K:
        return 0.0, near_row, near_column

    floor = frame[row, column] / 100 - 0.85 * prominence
    total = row_moment = column_moment = 0.0
    for r in range(max(row - 3, 0), min(row + 4, ROWS)):
        for c in range(max(column - 3, 0), min(column + 4, COLUMNS)):
            weight = max(frame[r, c] / 100 - floor, 0.0)
            total += weight
            row_moment += weight * r
            column_moment += weight * c
    return prominence, row_moment / total, column_moment / total


@kernel
def _hottest(frame: Frame) -> tuple[int, int]:
    """As argmax, which numba does not vectorise."""
    best_row = best = 0
    for row in range(ROWS):
        hottest = frame[row, 0]
        for column in range(COLUMNS):
            hottest = max(hottest, frame[row, column])
        if hottest > best:
            best_row, best = row, hottest
    column = 0
    while frame[best_row, column] < best:
        column += 1
    return best_row, column


@kernel
def _prominence(frame: Frame, row: int, column: int) -> float:
    """Return how far [K] a pixel stands above the warmest of eight points around it."""
    warmest = 0.0
    for down, right in ((4, 0), (-4, 0), (0, 4), (0, -4), (3, 3), (3, -3), (-3, 3), (-3, -3)):
        r, c = min(max(row + down, 0), ROWS - 1), min(max(column + right, 0), COLUMNS - 1)
        warmest = max(warmest, float(frame[r, c]))
    return float(frame[row, column] - warmest) / 100
