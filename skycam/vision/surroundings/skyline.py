"""Masts, buildings and trees: learned where they stand, and forgotten when they go.

A solid thing is as warm as the air, has sheer edges, stands on the ground and stays there. Cloud
may do any one of these. Directions are charted by stereographic projection, with the zenith in the
middle and the horizon on the rim, which takes no trigonometry for each pixel.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.frame.shot import Shot
from skycam.vision.frame.view import View
from skycam.vision.jit import Region, Struct, f32, flat, pixels, scratch
from skycam.vision.numerics.filters import around
from skycam.vision.numerics.ramp import clamp
from skycam.vision.physics.geometry import NOWHERE, Aim, Pixel, place, sin_cos
from skycam.vision.screening.mending import distance_from, fill
from skycam.vision.surroundings.outlines import Outlines, mark_warm

Chart = NDArray[np.uint8]
Cells = NDArray[np.int32]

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
WIDENED = (ROWS + 2, COLUMNS + 2)


class Skyline(Struct):
    chart: Chart = np.zeros((SIDE, SIDE), np.uint8)
    """How surely each direction is solid. Row 0 is north and column 0 is west."""
    edges: Chart = np.zeros((SIDE, SIDE), np.uint8)
    """For how many looks each direction has shown a sheer edge."""
    has_given: bool = False
    given: Region = np.zeros((SIDE, SIDE), np.bool_)
    """What lies under the owner's line."""
    outlines: Outlines

    def give(self, points: Sequence[tuple[float, float]]) -> None:
        """Take an owner's line through (azimuth, elevation) points, if there are any."""
        if not points:
            return
        south, east = (np.mgrid[:SIDE, :SIDE] + 0.5) / (SIDE / 2) - 1
        elevation = 90 - 2 * np.degrees(np.arctan(np.hypot(south, east)))
        azimuth = np.degrees(np.arctan2(east, -south)) % 360
        # Points at one azimuth make a wall, so their order must survive the sorting.
        turns, heights = np.transpose(sorted(points, key=lambda point: point[0]))
        closed = (
            np.r_[turns[-1] - 360, turns, turns[0] + 360],
            np.r_[heights[-1], heights, heights[0]],
        )
        self.given, self.has_given = elevation < np.interp(azimuth, *closed), True

    def hide(self, view: View) -> None:
        """Take the skyline out of a view's sky, and the Sun too if it is behind it."""
        view.is_sky, view.has_skyline = view.above_ground, False
        view.sun, view.hidden_sun = view.sighting.sun, NOWHERE
        if not (self.has_given or _is_any(self.chart)):
            return
        cells, learned = scratch(SHAPE, np.int32), scratch(WIDENED, np.bool_)
        _fill_cells(view.sighting.aim, cells)
        learned[:] = False
        for row in range(ROWS):
            for column in range(COLUMNS):
                learned[row + 1, column + 1] = flat(self.chart)[cells[row, column]] > 0
        has_skyline = False
        for row in range(ROWS):
            up, here, down = learned[row], learned[row + 1], learned[row + 2]
            for k in range(COLUMNS):
                # What was learned is widened by a pixel, for its blurred edge.
                is_solid = up[k] | up[k + 1] | up[k + 2] | here[k] | here[k + 1] | here[k + 2]
                is_solid |= down[k] | down[k + 1] | down[k + 2] | flat(self.given)[cells[row, k]]
                has_skyline |= is_solid & view.above_ground[row, k]
                view.is_sky[row, k] &= not is_solid
        view.has_skyline, sun = has_skyline, view.sun
        if sun.exists and _hides(view, sun):
            view.sun, view.hidden_sun = NOWHERE, sun
            # Partly hidden, it still lights the sky beside it, by an amount that is unknown.
            for row in around(sun.row, HALO_PX, ROWS):
                for column in around(sun.column, HALO_PX, COLUMNS):
                    view.is_sky[row, column] &= sun.distance_to(row, column) > HALO_PX

    def learn(self, shot: Shot, view: View, air_k: float) -> None:
        """Learn from a shot that starts a look, given the air's temperature or a guess at it."""
        if not shot.starts_look:
            return
        is_warm, stays = scratch(SHAPE, np.bool_), scratch(SHAPE, np.bool_)
        found, counts, cells = self.outlines, self.outlines.counts, scratch(SHAPE, np.int32)
        mark_warm(
            shot.kelvin, air_k - (BELOW_AIR_K if shot.has_weather else BELOW_GUESS_K), is_warm
        )
        _fill_cells(view.sighting.aim, cells)
        for at in pixels():
            counts[at] = view.above_ground[at] & (not shot.filled[at])
        for at in pixels():
            stays[at] = flat(self.edges)[cells[at]] >= STAYED
        sun = view.sighting.sun
        if sun.exists and _shines(shot, sun):
            for row in around(sun.row, GLARE_PX, ROWS):
                for column in around(sun.column, GLARE_PX, COLUMNS):
                    is_warm[row, column], counts[row, column] = True, False
        if found.trace(shot.kelvin, is_warm, view.above_ground, stays):
            _count(self.edges, cells, found.is_edge, counts, counts, 3)
        else:
            self.edges[:] = 0
            if not view.has_skyline:
                return
        steep = stayed = 0
        for at in pixels():
            steep, stayed = steep + found.is_steep[at], stayed + found.has_stayed[at]
        shows_sky = is_warm
        for at in pixels():
            found.is_solid[at] &= stayed >= AGREEING * steep
            shows_sky[at] = counts[at] & (not is_warm[at])
        _count(self.chart, cells, found.is_solid, counts, shows_sky, 1)


def paint_out_near_sun(shot: Shot, view: View) -> None:
    """Take the skyline out of the frame where it would dim the Sun."""
    if view.sun.exists:
        near = view.above_ground & ~view.is_sky & (distance_from(view.sun) < RING_PX)
        if near.any():
            fill(kelvin := shot.kelvin.copy(), near, view.sun, RING_PX)
            shot.frame[near] = 100 * kelvin[near] + 0.5


def _is_any(chart: Chart) -> bool:
    marks = np.uint8(0)
    for k in range(SIDE * SIDE):
        marks = np.uint8(marks | flat(chart)[k])
    return bool(marks)


def _hides(view: View, sun: Pixel) -> bool:
    top, left, hides = int(sun.row), int(sun.column), False
    for k in range(4):
        at = top + k // 2, left + k % 2
        hides |= view.above_ground[at] and not view.is_sky[at]
    return hides


def _shines(shot: Shot, sun: Pixel) -> bool:
    upper, lower, left = shot.kelvin[int(sun.row)], shot.kelvin[int(sun.row) + 1], int(sun.column)
    return bool(max(upper[left], upper[left + 1], lower[left], lower[left + 1]) > SHINING_K)


def _count(
    chart: Chart, cells: Cells, gains: Region, counts: Region, loses: Region, loss: int
) -> None:
    """Several pixels may share a cell. It changes once, and a gain has the say."""
    before, line = scratch(SHAPE, np.uint8), flat(chart)
    for at in pixels():
        before[at] = line[cells[at]]
    for at in pixels():
        if before[at] and loses[at]:
            line[cells[at]] = max(int(before[at]) - loss, 0)
    for at in pixels():
        if gains[at] and counts[at]:
            line[cells[at]] = min(int(before[at]) + 1, MOST)


def _fill_cells(aim: Aim, cells: Cells) -> None:
    """Write each pixel's place in a flattened chart."""
    (rise, run), (east_of, north_of) = (
        sin_cos(aim.direction.elevation),
        sin_cos(aim.direction.azimuth),
    )
    half, sine, cosine = f32(SIDE / 2), f32(east_of), f32(north_of)
    for row in range(ROWS):
        up = (aim.pixel.row - row) / aim.focal_length
        ahead, height, upright = f32(run - up * rise), f32(rise + up * run), f32(1 + up * up)
        for column in range(COLUMNS):
            right = (place(column) - f32(aim.pixel.column)) / f32(aim.focal_length)
            scale = half / max(np.sqrt(upright + right * right) + height, f32(0.01))
            east = half + scale * (ahead * sine + right * cosine)
            south = half - scale * (ahead * cosine - right * sine)
            x, y = clamp(east, f32(0), f32(SIDE - 1)), clamp(south, f32(0), f32(SIDE - 1))
            cells[row, column] = np.int32(y) * np.int32(SIDE) + np.int32(x)
