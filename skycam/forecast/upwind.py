"""Describes the cloud around the Sun, and the cloud that the wind will bring to it at each lead."""

import math

import numpy as np

from skycam.forecast import inputs as at
from skycam.forecast.view import pixel_of, sample
from skycam.forecast.wind import EAST, NORTH
from skycam.vision.jit import Image, Vector
from skycam.vision.numerics.filters import HALF_COLUMNS, HALF_ROWS
from skycam.vision.numerics.ramp import ramp

SPOTS = 16
_RADII = np.sqrt(-2 * np.log(1 - (np.arange(SPOTS // 2) + 0.5) / (SPOTS // 2)))
_HALF = _RADII * np.exp(2.399963j * np.arange(SPOTS // 2))
STENCIL = np.concatenate([_HALF, -_HALF]).view(float).reshape(SPOTS, 2)
"""Points that each stand for an equal share of a round Gaussian of σ = 1."""

SPREAD_PX, SPREAD_ALONG, SPREAD_ACROSS = 0.7, 0.08, 0.05
"""The narrow footprint's σ: its least, and its growth with distance along and across the wind."""
SPREAD_PX_PER_S = 0.003
"""Even still cloud changes shape."""
WIDER, AROUND_SUN_PX = 3.0, 10.0
MIDDLE_ROW, MIDDLE_COLUMN, REACH_DOWN, REACH_ACROSS = 29.5, 39.5, 25.0, 35.0
"""The wide footprint's centre stays this near the middle of the frame."""


def footprint(
    half: Image,
    opaque_k: float,
    row: float,
    column: float,
    heading: tuple[float, float],
    along: float,
    across: float,
) -> tuple[float, float, float, float]:
    """Return the share of an ellipse that is in view, and there the mean and the spread of the
    cloud's opacity, and its mean ΔT."""
    down, right = heading
    count = total = squares = warmth = 0.0
    for spot in range(SPOTS):
        u, v = along * STENCIL[spot, 0], across * STENCIL[spot, 1]
        kelvin = sample(half, row + u * down + v * right, column + u * right - v * down)
        if not math.isnan(kelvin):
            opacity = ramp(kelvin, 0, opaque_k)
            count, total, warmth = count + 1, total + opacity, warmth + kelvin
            squares += opacity * opacity
    return _summary(count, total, squares, warmth, SPOTS)


def whole_view(half: Image, opaque_k: float) -> tuple[tuple[float, float, float, float], float]:
    """Return the same for the whole frame, and how much of its cloud is half transparent."""
    count = total = squares = warmth = 0.0
    for row in range(1, HALF_ROWS, 3):
        for column in range(0, HALF_COLUMNS, 3):
            if not math.isnan(half[row, column]):
                opacity = ramp(half[row, column], 0, opaque_k)
                count, total, warmth = count + 1, total + opacity, warmth + half[row, column]
                squares += opacity * opacity
    return _summary(count, total, squares, warmth, 140), 4 * (total - squares) / max(count, 1.0)


def _summary(
    count: float, total: float, squares: float, warmth: float, whole: int
) -> tuple[float, float, float, float]:
    share = 1 / max(count, 1.0)
    spread = math.sqrt(max(squares * share - (total * share) ** 2, 0.0))
    return count / whole, total * share, spread, warmth * share


def compare(
    there: tuple[float, float, float, float], opacity: float, kelvin: float, block: Image
) -> None:
    """Fill a block of inputs with how a footprint differs from the cloud before the Sun."""
    in_view, opacity_there, spread, kelvin_there = there
    say = min(4 * in_view, 1.0)
    block[at.IN_VIEW], block[at.UNEVENNESS] = in_view, 2 * say * spread
    block[at.CLEARING] = say * (opacity - opacity_there)
    block[at.WARMING] = say * (kelvin_there - kelvin) / at.WARMTH_K


def look_upwind(
    half: Image,
    lens: Vector,
    suns: Vector,
    layers: Vector,
    shading: int,
    opaque_k: float,
    opacity: float,
    kelvin: float,
    rows: Image,
) -> None:
    """Fill each row's footprints, given the Sun's ray at each lead and the cloud now before it."""
    sun_row, sun_column = pixel_of(lens, suns[0, 0], suns[0, 1], suns[0, 2])
    for k in range(at.ROWS):
        lead = at.LEADS_S[k]
        east, north, up = suns[k, 0], suns[k, 1], suns[k, 2]
        for start in (at.NARROW, at.WIDE, at.OTHER_LAYER):
            wind = layers[1 - shading if start == at.OTHER_LAYER else shading]
            row, column = pixel_of(
                lens, east - lead * up * wind[EAST], north - lead * up * wind[NORTH], up
            )
            down, right = row - sun_row, column - sun_column + 1e-6
            distance = math.sqrt(down * down + right * right)
            heading, distance = (down / distance, right / distance), min(distance, 150.0)
            scale = 1.0
            if start == at.WIDE:
                # Cloud beyond the frame is most like that at the edge which it will come over.
                scale, rows[k, at.DISTANCE] = WIDER, math.log1p(distance / 4) / 2
                beyond = max(
                    abs(row - MIDDLE_ROW) / REACH_DOWN,
                    abs(column - MIDDLE_COLUMN) / REACH_ACROSS,
                    1.0,
                )
                row, column = (
                    MIDDLE_ROW + (row - MIDDLE_ROW) / beyond,
                    MIDDLE_COLUMN + (column - MIDDLE_COLUMN) / beyond,
                )
                distance, rows[k, at.RISE] = min(distance, 40.0), (MIDDLE_ROW - row) / REACH_DOWN
            least = SPREAD_PX + SPREAD_PX_PER_S * lead
            along, across = least + SPREAD_ALONG * distance, least + SPREAD_ACROSS * distance
            there = footprint(half, opaque_k, row, column, heading, scale * along, scale * across)
            compare(there, opacity, kelvin, rows[k][start:])
