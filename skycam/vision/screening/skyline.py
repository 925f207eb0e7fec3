"""Masts, buildings and trees: learned where they stand, and forgotten when they go.

A solid thing is as warm as the air, has sheer edges, stands on the ground and stays there. Cloud
may do any one of these. Directions are charted by stereographic projection, with the zenith in the
middle and the horizon on the rim, which takes no trigonometry for each pixel.
"""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skycam.instrument import Optics
from skycam.observation import COLUMNS, ROWS, SHAPE, Observation
from skycam.vision.filters import around
from skycam.vision.geometry import NOWHERE, Aim, Pixel
from skycam.vision.jit import Image, Region, f32, kernel
from skycam.vision.screening.mending import fill
from skycam.vision.screening.screen import Screened, digitise

Chart = NDArray[np.uint8]
Cells = NDArray[np.uint32]

SIDE = 192
"""A cell spans 0.6° at the horizon, about as a pixel does, and twice that at the zenith."""
STAYED, AGREEING = 14, 0.85
"""A frame is learned from if this share of its warm edges is sheer, and has stayed this many
frames in place. So a sky full of sharp, warm cloud teaches nothing."""
KNOWN, MOST = 3, 20
"""A cell gains one in each frame that shows it solid, and loses one in each that shows sky."""
SHEER_K, SHEER_SHARE = 10.0, 0.8
"""An edge falls to the sky within 2 px by at least this, and by this share of its whole height.
A pole that is too thin to read as warm falls so on both sides."""
BELOW_AIR_K, BELOW_GUESS_K = 10.0, 18.0
"""How much colder a solid thing may read than the air as measured, and as guessed from the sky."""
GLARE_PX, HALO_PX, RING_PX = 3.0, 6.0, 9.0
"""Radii of the Sun's blinding core, of its plain halo, and of all that goes into measuring it."""
SHINING_K = 330.0
SKY, WARM, GLARE = range(3)
STEEP, EDGE, STAYING, SOLID = 1, 2, 4, 8


def _empty_chart() -> Chart:
    return np.zeros((SIDE, SIDE), np.uint8)


class Outlook(NamedTuple):
    """The skyline as one frame sees it."""

    is_sky: Region
    sun: Pixel | None
    """None if it is out of view, or behind the skyline."""
    hidden_sun: Pixel | None
    """Where it is, if it is behind the skyline."""
    cells: Cells
    above_ground: Region

    def clear_of_sun(self, screened: Screened) -> Observation:
        """Return the observation with the skyline painted out near the Sun, which it would dim."""
        if self.sun is not None:
            near = _beside_sun(self.is_sky, self.above_ground, *self.sun)
            if near is not None:
                fill(kelvin := screened.kelvin.copy(), near, *self.sun, RING_PX)
                return replace(screened.observation, frame=digitise(kelvin))
        return screened.observation


@dataclass(slots=True)
class Skyline:
    chart: Chart = field(default_factory=_empty_chart)
    """How surely each direction is solid. Row 0 is north and column 0 is west."""
    edges: Chart = field(default_factory=_empty_chart)
    """For how many frames each direction has shown a sheer edge."""

    def view(self, aim: Aim, optics: Optics, above_ground: Region, sun: Pixel | None) -> Outlook:
        """Return what is sky, of all that is above the ground in this frame."""
        tilt, turn = map(math.radians, aim.direction)
        cells = _cells(tilt, turn, *aim.pixel, float(aim.focal_length))
        given = _given(tuple(map(tuple, optics.skyline_points)))
        is_sky = _open_sky(cells, self.chart.ravel(), given.ravel(), above_ground)
        if sun is None or _is_in_the_open(is_sky, above_ground, sun):
            return Outlook(is_sky, sun, None, cells, above_ground)
        _leave_out_halo(is_sky, *sun)
        return Outlook(is_sky, None, sun, cells, above_ground)

    def learn(self, outlook: Outlook, screened: Screened, air_k: float) -> None:
        """Learn from a frame, given the air's temperature or a guess at it."""
        below_air_k = BELOW_AIR_K if screened.observation.weather else BELOW_GUESS_K
        sun = outlook.sun or outlook.hidden_sun or NOWHERE
        looks = _looks(screened.kelvin, air_k - below_air_k, *sun)
        cells, counts = outlook.cells, outlook.above_ground & ~screened.filled & (looks != GLARE)
        stands = _standing(looks, outlook.above_ground)
        is_edge = is_solid = stands & counts
        if is_solid.any():
            is_edge, is_solid = _outline(screened.kelvin, stands, counts, cells, self.edges.ravel())
        _count(self.edges.ravel(), cells, is_edge, counts, 3)
        _count(self.chart.ravel(), cells, is_solid, counts & (looks == SKY), 1)


def _is_in_the_open(is_sky: Region, above_ground: Region, sun: Pixel) -> bool:
    core = np.s_[int(sun.row) : int(sun.row) + 2, int(sun.column) : int(sun.column) + 2]
    return np.array_equal(is_sky[core], above_ground[core])


@lru_cache(maxsize=4)
def _given(points: tuple[tuple[float, float], ...]) -> Region:
    """Return the cells under an owner's line through (azimuth, elevation) points."""
    if not points:
        return np.zeros((SIDE, SIDE), np.bool_)
    south, east = (np.mgrid[:SIDE, :SIDE] + 0.5) / (SIDE / 2) - 1
    elevation = 90 - 2 * np.degrees(np.arctan(np.hypot(south, east)))
    azimuth = np.degrees(np.arctan2(east, -south)) % 360
    # Points at one azimuth make a wall, so their order must survive the sorting.
    turns, heights = np.transpose(sorted(points, key=lambda point: point[0]))
    closed = np.r_[turns[-1] - 360, turns, turns[0] + 360], np.r_[heights[-1], heights, heights[0]]
    return np.asarray(elevation < np.interp(azimuth, *closed))


@kernel
def _cells(tilt: float, turn: float, aim_row: float, aim_column: float, focal: float) -> Cells:
    cells, half = np.empty(SHAPE, np.uint32), f32(SIDE / 2)
    sine, cosine = f32(math.sin(turn)), f32(math.cos(turn))
    for row in range(ROWS):
        up = (aim_row - row) / focal
        ahead, upright = f32(math.cos(tilt) - up * math.sin(tilt)), f32(1 + up * up)
        height = f32(math.sin(tilt) + up * math.cos(tilt))
        for column in range(COLUMNS):
            right = (f32(column) - f32(aim_column)) / f32(focal)
            scale = half / max(np.sqrt(upright + right * right) + height, f32(0.01))
            east = half + scale * (ahead * sine + right * cosine)
            south = half - scale * (ahead * cosine - right * sine)
            x, y = min(max(east, f32(0)), f32(SIDE - 1)), min(max(south, f32(0)), f32(SIDE - 1))
            cells[row, column] = np.int32(y) * np.int32(SIDE) + np.int32(x)
    return cells


@kernel
def _open_sky(cells: Cells, chart: Chart, given: Region, above_ground: Region) -> Region:
    """What was learned is widened by a pixel, for its blurred edge."""
    is_sky = above_ground.copy()
    for row in range(ROWS):
        for column in range(COLUMNS):
            if given[cells[row, column]]:
                is_sky[row, column] = False
            if chart[cells[row, column]] >= KNOWN:
                for r in range(max(row - 1, 0), min(row + 2, ROWS)):
                    for c in range(max(column - 1, 0), min(column + 2, COLUMNS)):
                        is_sky[r, c] = False
    return is_sky


@kernel
def _beside_sun(is_sky: Region, above_ground: Region, row: float, column: float) -> Region | None:
    near, count = np.zeros(SHAPE, np.bool_), 0
    for r in around(row, RING_PX, ROWS):
        for c in around(column, RING_PX, COLUMNS):
            near[r, c] = above_ground[r, c] and not is_sky[r, c]
            count += near[r, c]
    return near if count else None


@kernel
def _leave_out_halo(is_sky: Region, sun_row: float, sun_column: float) -> None:
    """A Sun that is partly hidden still lights the sky beside it, by an amount that is unknown."""
    for row in around(sun_row, HALO_PX, ROWS):
        for column in around(sun_column, HALO_PX, COLUMNS):
            is_sky[row, column] &= (row - sun_row) ** 2 + (column - sun_column) ** 2 > HALO_PX**2


@kernel
def _looks(kelvin: Image, warm_k: float, sun_row: float, sun_column: float) -> Chart:
    """Return SKY or WARM for each pixel, and GLARE in the glare of the Sun."""
    looks = np.empty(SHAPE, np.uint8)
    for row in range(ROWS):
        here = kelvin[row]
        for column in range(COLUMNS):
            looks[row, column] = here[column] > f32(warm_k)
        for column in range(COLUMNS - 4):
            beside = max(here[column], here[column + 4])
            looks[row, column + 2] |= here[column + 2] > beside + f32(SHEER_K)
    hottest = f32(0)
    for row in around(sun_row, 1.5, ROWS):
        for column in around(sun_column, 1.5, COLUMNS):
            hottest = max(hottest, kelvin[row, column])
    if hottest > SHINING_K:
        for row in around(sun_row, GLARE_PX, ROWS):
            for column in around(sun_column, GLARE_PX, COLUMNS):
                looks[row, column] = GLARE
    return looks


@kernel
def _standing(looks: Chart, above_ground: Region) -> Region:
    """Return the warm pixels that rest, run upon run, on the ground or the frame's lower edge."""
    stands, held = np.zeros(SHAPE, np.bool_), np.ones(COLUMNS + 2, np.bool_)
    for row in range(ROWS - 1, -1, -1):
        here, carried = stands[row], False
        for column in range(COLUMNS):
            carried |= held[column] | held[column + 1] | held[column + 2]
            here[column] = carried = carried & (looks[row, column] != SKY)
        carried = False
        for column in range(COLUMNS - 1, -1, -1):
            here[column] = carried = (carried | here[column]) & (looks[row, column] != SKY)
            held[column + 1] = carried | (not above_ground[row, column])
        held[0] = held[COLUMNS + 1] = False
        if not held.any():
            break
    return stands


@kernel
def _outline(
    kelvin: Image, stands: Region, counts: Region, cells: Cells, edges: Chart
) -> tuple[Region, Region]:
    """Return the sheer edges of what stands and, if they have stayed, all that they bound."""
    marks = np.zeros(ROWS * COLUMNS, np.uint8)
    images = kelvin.ravel(), stands.ravel(), counts.ravel(), cells.ravel(), edges, marks
    for row in range(ROWS):
        _trace(*images, row * COLUMNS, 1, COLUMNS)
    for column in range(COLUMNS):
        _trace(*images, column, COLUMNS, ROWS)
    # A slanting edge need only be sheer along one of the axes.
    steep = stayed = np.int32(0)
    for mark in marks:
        steep, stayed = steep + (mark & STEEP > 0), stayed + (mark & STAYING > 0)
    is_edge, is_solid = np.empty(SHAPE, np.bool_), np.empty(SHAPE, np.bool_)
    agree = stayed >= AGREEING * steep
    for row in range(ROWS):
        for column in range(COLUMNS):
            mark = marks[row * COLUMNS + column] * counts[row, column]
            is_edge[row, column], is_solid[row, column] = mark & EDGE, agree & (mark & SOLID > 0)
    return is_edge, is_solid


@kernel
def _trace(
    kelvin: Image,
    stands: Region,
    counts: Region,
    cells: Cells,
    edges: Chart,
    marks: Chart,
    first: int,
    stride: int,
    size: int,
) -> None:
    """Mark the ends of the runs in one row or column, and the runs whose ends are sheer."""
    start = 0
    while start < size:
        stop = start
        while stop < size and stands[first + stop * stride]:
            stop += 1
        ends = sheer = 0
        for side in range(2 * (stop > start)):
            end, outwards = (stop - 1, 1) if side else (start, -1)
            at, inner = (
                first + end * stride,
                first + min(max(end - outwards, start), stop - 1) * stride,
            )
            if 0 <= end + outwards < size and counts[at]:
                fall, height = _profile(kelvin[first::stride][:size], end, outwards)
                ends += 1
                marks[at] |= STEEP * (fall > SHEER_K)
                if fall > max(SHEER_K, SHEER_SHARE * height):
                    sheer += 1
                    has_stayed = max(edges[cells[at]], edges[cells[inner]]) >= STAYED
                    marks[at] |= EDGE | STAYING * has_stayed
                    # A thin pole wanders over the cells beside it too.
                    marks[inner if stop - start > 2 else at + outwards * stride] |= EDGE
        if sheer == ends > 0:
            for k in range(start, stop):
                marks[first + k * stride] |= SOLID
        start = stop + 1


@kernel
def _profile(line: Image, end: int, outwards: int) -> tuple[float, float]:
    """Return how far [K] a line falls within 2 px at the end of a run, and how far in all."""

    def at(step: int) -> float:
        return float(line[min(max(end + step * outwards, 0), len(line) - 1)])

    fall = max(at(-1) - at(1), at(0) - at(2))
    return fall, max(at(-3), at(-2), at(-1), at(0)) - min(at(2), at(4))


@kernel
def _count(chart: Chart, cells: Cells, gains: Region, loses: Region, loss: int) -> None:
    """Several pixels may share a cell. It changes once, and a gain has the say."""
    before, changes = np.empty(SHAPE, np.uint8), False
    for row in range(ROWS):
        for column in range(COLUMNS):
            before[row, column] = chart[cells[row, column]]
            changes |= (before[row, column] > 0) | gains[row, column]
    for where, change in ((loses, -loss), (gains, 1)):
        for row in range(ROWS if changes else 0):
            for column in range(COLUMNS):
                if where[row, column]:
                    chart[cells[row, column]] = min(max(before[row, column] + change, 0), MOST)
