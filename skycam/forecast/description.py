"""Turns a frame, and what is remembered of those before it, into the network's inputs."""

import math

import numpy as np

from skycam.forecast import inputs as at
from skycam.forecast import wind
from skycam.forecast.clear_sky import clear_sky
from skycam.forecast.series import PAST_SIZE, VALUE, remember
from skycam.forecast.upwind import (
    AROUND_SUN_PX,
    SPREAD_PX,
    compare,
    footprint,
    look_upwind,
    whole_view,
)
from skycam.forecast.wind import Wind
from skycam.observation import CADENCE_S
from skycam.vision.jit import Image, Struct, Vector
from skycam.vision.numerics.filters import length
from skycam.vision.numerics.ramp import clamp
from skycam.vision.physics.geometry import Pixel, sin_cos

GHI, DNI = range(2)
EXCESS_BY_LOSS, LOSS_SQUARED, UNSEEN_S = range(3)
USUAL_OPAQUE_K, LEAST_OPAQUE_K, MOST_OPAQUE_K = 18.0, 6.0, 60.0
"""The ΔT of a cloud that would hide the Sun, until the Sun's dimming has shown it."""
OPAQUE_MEMORY_S, LEVEL_MEMORY_S, UNSEEN_MEMORY_S = 600.0, 1200.0, 180.0
LOWEST_SINE, MOST_CLEAR_SKY_CHANGE = 0.25, 0.12
"""The network has seen no lower Sun, nor a faster change in the clear sky."""
USUAL_SHADE = 0.4
"""The index in shade as a share of that in sunshine, until both have been measured."""
SUN_PACE_LASTS_S = 900.0
GROWTH_MEMORY_S, CLEARING_MEMORY_S = 150.0, 1200.0


class Past(Struct):
    sun: Vector = np.zeros(3)
    """The ray to the Sun in the last frame."""
    transmittance: Vector = np.zeros(PAST_SIZE)
    dimming: Vector = np.zeros(3)
    """Fading sums of ΔT times the beam's loss and of that loss squared, and for how many seconds
    the Sun has been out of view."""
    usual: Vector = np.zeros(at.ROWS)
    """Fading means of the whole view's opacity, and then of the clearing upwind at each lead. A
    clearing that is always there never arrives: the cloud forms on its way."""
    index: Vector = np.zeros(PAST_SIZE)
    levels: Vector = np.zeros((2, 2))
    """Fading sums of the measured index and of its weight, in sunshine and in shade."""


def sun_ahead(
    time: float,
    elevation: float,
    azimuth: float,
    elapsed_s: float,
    altitude: float,
    turbidity: float,
    last_sun: Vector,
    suns: Vector,
    clear: Vector,
) -> None:
    """Write the ray to the Sun, and the clear sky's GHI and DNI, now and at each lead.

    The Sun keeps its pace since the last frame, so a wrong latitude cannot mislead the forecast.
    """
    (up, level), (east, north) = sin_cos(elevation), sin_cos(azimuth)
    now = (level * east, level * north, up)
    moved = length(length(now[0] - last_sun[0], now[1] - last_sun[1]), now[2] - last_sun[2])
    # The Earth turns by 7.3e-5 a second, and anything faster is a jump of the clock.
    is_paced = 1 <= elapsed_s <= SUN_PACE_LASTS_S and moved < 8e-5 * elapsed_s
    for k in range(at.ROWS):
        lead = at.LEADS_S[k]
        frames = lead / elapsed_s if is_paced else 0.0
        for axis in range(3):
            suns[k, axis] = now[axis] + frames * (now[axis] - last_sun[axis])
        sine = suns[k, 2] / math.sqrt(suns[k, 0] ** 2 + suns[k, 1] ** 2 + suns[k, 2] ** 2)
        clear[k, GHI], clear[k, DNI] = clear_sky(time, sine, altitude, turbidity)
    last_sun[0], last_sun[1], last_sun[2] = now


def describe_sky(
    half: Image,
    lens: Vector,
    sun: Pixel,
    transmittance: float,
    elapsed_s: float,
    suns: Vector,
    clear: Vector,
    shading: int,
    winds: Wind,
    past: Past,
    rows: Image,
) -> None:
    """Write a row of inputs for now and for each lead, with none from the pyranometer."""
    layers, dimming, usual, rows[:] = winds.layers, past.dimming, past.usual, 0
    now, level = rows[0], (0.0, 1.0)
    guess = max(USUAL_OPAQUE_K, winds.levels[wind.WARMEST])
    opaque_k = (dimming[EXCESS_BY_LOSS] + 0.3 * guess) / (dimming[LOSS_SQUARED] + 0.3)
    opaque_k = clamp(opaque_k, LEAST_OPAQUE_K, MOST_OPAQUE_K)
    view, now[at.THIN_SHARE] = whole_view(half, opaque_k)
    here = footprint(half, opaque_k, sun.row, sun.column, level, SPREAD_PX, SPREAD_PX)
    _, opacity, _, kelvin = here if here[0] else view

    fading = math.exp(-elapsed_s / OPAQUE_MEMORY_S)
    is_seen = not math.isnan(transmittance)
    loss = 1 - transmittance if is_seen and here[0] else 0.0
    dimming[EXCESS_BY_LOSS] = fading * dimming[EXCESS_BY_LOSS] + loss * kelvin
    dimming[LOSS_SQUARED] = fading * dimming[LOSS_SQUARED] + loss * loss
    dimming[UNSEEN_S] = 0.0 if is_seen else dimming[UNSEEN_S] + elapsed_s
    if not is_seen:
        likely = 1 - opacity if view[0] else 0.5
        kept = math.exp(-elapsed_s / UNSEEN_MEMORY_S)
        transmittance = likely + kept * (past.transmittance[VALUE] - likely)
        now[at.UNSEEN] = 1 - 0.5 * math.exp(-dimming[UNSEEN_S] / UNSEEN_MEMORY_S)
    remember(transmittance, elapsed_s, past.transmittance, now[at.TRANSMITTANCE :])

    now[at.SUN_HEIGHT] = max(suns[0, 2], LOWEST_SINE)
    now[at.FAINT_SUN] = 0.03 / (transmittance + 0.03)
    now[at.OPAQUE_K], now[at.WARMTH_AT_SUN] = opaque_k / at.WARMTH_K, kelvin / at.WARMTH_K
    now[at.GLARE_GAP] = 1 - opacity - transmittance if here[0] else 0.0
    if view[0]:
        usual[0] += (1 - math.exp(-elapsed_s / GROWTH_MEMORY_S)) * (view[1] - usual[0])
        now[at.GROWTH] = math.tanh(6 * (view[1] - usual[0]))
    for place, layer in ((at.WIND_FIT, shading), (at.OTHER_WIND_FIT, 1 - shading)):
        now[place] = layers[layer, wind.EXPLAINED + layer] / (layers[layer, wind.TEXTURE] + 3)
    speed = length(layers[shading, wind.EAST], layers[shading, wind.NORTH])
    now[at.WIND_SPEED] = math.tanh(10 * CADENCE_S * speed) if view[0] else 0.0
    around = footprint(half, opaque_k, sun.row, sun.column, level, AROUND_SUN_PX, AROUND_SUN_PX)
    compare(around, opacity, kelvin, now[at.AROUND_SUN :])
    compare(view, opacity, kelvin, now[at.WHOLE_VIEW :])

    for k in range(at.ROWS):
        lead = at.LEADS_S[k]
        for place in range(at.CAMERA, at.BY_LEAD):
            rows[k, place] = now[place]
        change = (clear[k, GHI] - clear[0, GHI]) / (MOST_CLEAR_SKY_CHANGE * clear[0, GHI] + 1)
        rows[k, at.CLEAR_SKY_CHANGE] = min(max(change, -1.0), 1.0)
        rows[k, at.LEAD] = math.log1p(lead / 30) / 2
    if view[0]:
        look_upwind(half, lens, suns, layers, shading, opaque_k, opacity, kelvin, rows)
    fading = math.exp(-elapsed_s / CLEARING_MEMORY_S)
    for k in range(1, at.ROWS):
        clearing = rows[k, at.WIDE + at.CLEARING]
        usual[k] = fading * usual[k] + min(1 - fading, CADENCE_S / CLEARING_MEMORY_S) * clearing
        rows[k, at.USUAL_CLEARING] = usual[k] if view[0] else 0.0


def describe_reading(index: float, elapsed_s: float, past: Past, rows: Image) -> None:
    """Add the pyranometer's inputs to the rows ahead, unless its index is NaN."""
    first, levels = rows[1], past.levels
    remember(index, elapsed_s, past.index, first[at.MEASURED :])
    fading, is_read = math.exp(-elapsed_s / LEVEL_MEMORY_S), not math.isnan(index)
    sunshine, usual = float(first[at.TRANSMITTANCE + at.LEVEL]), 1.0
    for k in range(2):
        share = 1 - sunshine if k else sunshine
        weight = share**4 if is_read and not first[at.UNSEEN] else 0.0
        levels[k, 0] = fading * levels[k, 0] + (weight * index if weight else 0.0)
        levels[k, 1] = fading * levels[k, 1] + weight
        level = (levels[k, 0] + 0.3 * usual) / (levels[k, 1] + 0.3)
        first[at.SUNNY_GAP + k] = (1 - share) * (level - index) if is_read else 0.0
        usual = USUAL_SHADE * level
    first[at.HAS_READING] = is_read
    first[at.BLIND_LEVEL] = first[at.UNSEEN] * first[at.MEASURED + at.LEVEL]
    for k in range(2, len(rows)):
        for place in range(at.CAMERA):
            rows[k, place] = first[place]
