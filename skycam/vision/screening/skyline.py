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
from skycam.vision.geometry import Aim, Pixel
from skycam.vision.jit import Region, f32, kernel
from skycam.vision.screening.mending import digitise, distance_from, fill
from skycam.vision.screening.outlines import outlines, warm
from skycam.vision.screening.screen import Screened

Chart = NDArray[np.uint8]
Cells = NDArray[np.intp]

SIDE = 192
"""A cell spans 0.6° at the horizon, about as a pixel does, and twice that at the zenith."""
STAYED, AGREEING = 3, 0.85
"""A look is learned from if this share of its warm edges is sheer, and has been in place for so
many looks before. So a sky full of sharp, warm cloud teaches nothing."""
MOST = 5
"""A cell gains one in each look that shows it solid, and loses one in each that shows sky."""
BELOW_AIR_K, BELOW_GUESS_K = 10.0, 18.0
"""How much colder a solid thing may read than the air as measured, and as guessed from the sky."""
GLARE_PX, HALO_PX, RING_PX = 3.0, 6.0, 9.0
"""Radii of the Sun's blinding core, of its plain halo, and of all that goes into measuring it."""
SHINING_K = 330.0


def _empty_chart() -> Chart:
    return np.zeros((SIDE, SIDE), np.uint8)


class Outlook(NamedTuple):
    """The skyline as one frame sees it."""

    is_sky: Region
    sun: Pixel | None
    """None if it is out of view, or behind the skyline."""
    hidden_sun: Pixel | None
    """Where it is, if it is behind the skyline."""
    aim: Aim
    above_ground: Region

    def clear_of_sun(self, screened: Screened) -> Observation:
        """Return the observation with the skyline painted out near the Sun, which it would dim."""
        if self.sun is not None and self.is_sky is not self.above_ground:
            near = self.above_ground & ~self.is_sky & (distance_from(self.sun) < RING_PX)
            if near.any():
                fill(kelvin := screened.kelvin.copy(), near, self.sun, RING_PX)
                return replace(screened.observation, frame=digitise(kelvin))
        return screened.observation


@dataclass(slots=True)
class Skyline:
    chart: Chart = field(default_factory=_empty_chart)
    """How surely each direction is solid. Row 0 is north and column 0 is west."""
    edges: Chart = field(default_factory=_empty_chart)
    """For how many looks each direction has shown a sheer edge."""

    def view(self, aim: Aim, optics: Optics, above_ground: Region, sun: Pixel | None) -> Outlook:
        """Return what is sky, of all that is above the ground in this frame."""
        all_sky = Outlook(above_ground, sun, None, aim, above_ground)
        if not (optics.skyline_points or np.count_nonzero(self.chart)):
            return all_sky
        cells = _cells(aim)
        solid = self.chart.take(cells) > 0
        if np.count_nonzero(solid):
            solid = _widened(solid)  # for its blurred edge
        if optics.skyline_points:
            solid |= _given(tuple(map(tuple, optics.skyline_points))).take(cells)
        if not np.count_nonzero(solid := solid & above_ground):
            return all_sky
        is_sky = above_ground ^ solid
        if sun is None or not solid[_core(sun)].any():
            return all_sky._replace(is_sky=is_sky)
        # A Sun that is partly hidden still lights the sky beside it, by an amount that is unknown.
        return Outlook(is_sky & (distance_from(sun) > HALO_PX), None, sun, aim, above_ground)

    def learn(self, outlook: Outlook, screened: Screened, air_k: float) -> None:
        """Learn from a frame that starts a look, given the air's temperature or a guess at it."""
        if not screened.starts_look:
            return
        kelvin, counts = screened.kelvin, outlook.above_ground & ~screened.filled
        below_air_k = BELOW_AIR_K if screened.observation.weather else BELOW_GUESS_K
        is_warm = warm(kelvin, air_k - below_air_k)
        sun = outlook.sun or outlook.hidden_sun
        if sun and kelvin[_core(sun)].max() > SHINING_K:
            glare = _square(sun, GLARE_PX)
            is_warm[glare], counts[glare] = True, False
        found = outlines(kelvin, is_warm, outlook.above_ground, counts)
        if found is None:
            self.edges[:] = 0
            if outlook.is_sky is outlook.above_ground:
                return
        cells, is_solid = _cells(outlook.aim), np.zeros(SHAPE, np.bool_)
        if found is not None:
            stays = self.edges.take(cells) >= STAYED
            stayed = np.unique(found.ends[stays.take(found.ends) | stays.take(found.inner)])
            is_solid = found.is_solid & (len(stayed) >= AGREEING * found.steep)
            _count(self.edges, cells, found.is_edge, counts, 3)
        _count(self.chart, cells, is_solid, counts & ~is_warm, 1)


def _core(sun: Pixel) -> tuple[slice, slice]:
    return np.s_[int(sun.row) : int(sun.row) + 2, int(sun.column) : int(sun.column) + 2]


def _square(sun: Pixel, radius: float) -> tuple[slice, ...]:
    return tuple(slice(max(math.ceil(at - radius), 0), math.floor(at + radius) + 1) for at in sun)


def _widened(region: Region) -> Region:
    tall = region.copy()
    tall[1:] |= region[:-1]
    tall[:-1] |= region[1:]
    wide = tall.copy()
    wide[:, 1:] |= tall[:, :-1]
    wide[:, :-1] |= tall[:, 1:]
    return wide


def _count(chart: Chart, cells: Cells, gains: Region, loses: Region, loss: int) -> None:
    """Several pixels may share a cell. It changes once, and a gain has the say."""
    before = chart.take(cells)
    loses = loses & (before > 0)
    chart.put(cells[loses], np.maximum(before[loses], loss) - loss)
    chart.put(cells[gains], np.minimum(before[gains], MOST - 1) + 1)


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


def _cells(aim: Aim) -> Cells:
    """Return each pixel's place in a flattened chart."""
    tilt, turn = map(math.radians, aim.direction)
    _project(tilt, turn, *aim.pixel, float(aim.focal_length), cells := np.empty(SHAPE, np.intp))
    return cells


@kernel
def _project(
    tilt: float, turn: float, aim_row: float, aim_column: float, focal: float, cells: Cells
) -> None:
    half = f32(SIDE / 2)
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
