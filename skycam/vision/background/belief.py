"""The veil's grid: the chance of each combination of a gap or a veil, a level and a beam."""

import math
from typing import NamedTuple

import numpy as np

from skycam.vision.background.constants import Constants
from skycam.vision.jit import Image, f32, scratch
from skycam.vision.numerics.ramp import clamp, ramp

GAP, VEILED = 0, 1
LEVEL_STEP, BEAM_STEP = 0.6, 0.055
_, LEVEL_COUNT, BEAM_COUNT = GRID = (2, 184, 48)
LEVELS = (12 + LEVEL_STEP * np.arange(LEVEL_COUNT)).astype(f32)
"""The zenith's radiance, from a sky of 197 K to one of 295 K."""
BEAMS = np.exp(BEAM_STEP * (np.arange(BEAM_COUNT) - 32)).astype(f32)
"""The undimmed Sun at the zenith, from 0.17 to 2.3 of the usual."""
_PER_BEAM = 1 / BEAMS
VEILS_K = np.array([0.0, 0.4, 0.8, 1.6, 4.0])
"""The thicknesses at which the belief is handed on. A thicker veil counts as the last."""
VEILS = len(VEILS_K)

Chances = tuple[float, float, float, float, float]
"""One for each of VEILS_K."""


class Climate(NamedTuple):
    """What is plausible before any frame is seen, as radiances."""

    air: float
    air_by_level: float
    """The air's radiance is `air` plus this much of the level."""
    warmest: float
    warmest_sd: float
    """A clear zenith grows unlikely as it passes the first by the second."""

    def usual_sun(self, level: float, c: Constants) -> float:
        """Air and a window that glow more pass less of the Sun: Kirchhoff's law."""
        return c.usual_sun * max(1 - level / (self.air + self.air_by_level * level), 0.1)


class Evidence(NamedTuple):
    """All that one frame says about the veil."""

    floor: float
    """The level at which the floor would be clear sky."""
    floor_sd: float
    per_kelvin: float
    """The radiance of a kelvin there."""
    beam: float
    """The Sun's, as it would be at the zenith; NaN if it is out of view."""
    at_sun: float
    at_sun_sd: float
    """How far [K] the sky around the Sun stands above the floor, and how uneven it is."""
    softness: float
    cloud_share: float


def shift(before: Image, steps: int, belief: Image) -> None:
    """Move every level up by whole steps, round and round."""
    for layer in range(2):
        for i in range(LEVEL_COUNT):
            belief[layer, (i + steps) % LEVEL_COUNT] = before[layer, i]


def wander(belief: Image, frames: float, c: Constants, after: Image) -> None:
    """Diffuse along the level and the beam, and let gaps and veils turn into each other.

    This spoils `belief`.
    """
    along_level = frames * (c.level_walk / LEVEL_STEP) ** 2 / 2
    along_beam = frames * (c.sun_walk / BEAM_STEP) ** 2 / 2
    steps = 1 + int(5 * (along_level + along_beam))
    a, b = f32(along_level / steps), f32(along_beam / steps)
    swap = f32(min(c.switching * frames, 0.4) / steps)
    stays = f32(1) - a - a - b - b - swap
    for step in range(steps):
        if step:
            belief[:] = after
        for layer in range(2):
            for i in range(LEVEL_COUNT):
                here, other, out = belief[layer, i], belief[1 - layer, i], after[layer, i]
                lower = belief[layer, max(i - 1, 0)]
                upper = belief[layer, min(i + 1, LEVEL_COUNT - 1)]
                for j in range(BEAM_COUNT):
                    dimmer = here[j - 1] if j > 0 else here[j]
                    brighter = here[j + 1] if j < BEAM_COUNT - 1 else here[j]
                    out[j] = stays * here[j] + swap * other[j]
                    out[j] += a * (lower[j] + upper[j]) + b * (dimmer + brighter)


def fade(
    before: Image,
    new_level: float,
    new_sun: float,
    frames: float,
    climate: Climate,
    c: Constants,
    belief: Image,
) -> None:
    """Draw the level and the Sun afresh by these chances, and wear down what is implausible."""
    by_beam, cool = scratch(BEAM_COUNT, f32), scratch(LEVEL_COUNT, f32)
    usual, possible = scratch(BEAM_COUNT, f32), scratch(BEAM_COUNT, f32)
    mass, levels_total = _sum_levels(before, by_beam) + 1e-30, 0.0
    for i in range(LEVEL_COUNT):
        cool[i] = 1 / (1 + (max(LEVELS[i] - climate.warmest, 0.0) / climate.warmest_sd) ** 4)
        levels_total += cool[i] / LEVELS[i]
    if mass < 1e-29:
        new_level = new_sun = frames = 1.0  # Nothing is known yet.
    one, pull, kept = f32(1), f32(c.implausible * frames), f32((1 - new_level) * (1 - new_sun))
    for i in range(LEVEL_COUNT):
        passed = f32(climate.usual_sun(LEVELS[i], c))
        total = row = f32(0)
        for j in range(BEAM_COUNT):
            bright, dim = BEAMS[j] / passed, passed * _PER_BEAM[j]
            far = one + (bright - dim) ** 2 / f32(16 * c.usual_sun_sd**2)
            usual[j] = one / (far * far * np.sqrt(far))
            odd = min(max(bright / f32(c.brightest_sun), dim * f32(c.dimmest_sun)), f32(3)) ** 3
            possible[j] = one - pull + pull * cool[i] / (one + odd * odd * odd * odd)
            total, row = total + usual[j], row + before[GAP, i, j] + before[VEILED, i, j]
        chance = new_level * cool[i] / LEVELS[i] / levels_total
        with_old_sun = f32(chance * (1 - new_sun) / 2 / mass)
        with_new_sun = f32(new_sun * ((1 - new_level) * row + chance) / 2) / total
        for j in range(BEAM_COUNT):
            fresh = with_old_sun * by_beam[j] + with_new_sun * usual[j] + f32(1e-25)
            belief[GAP, i, j] = possible[j] * (kept * before[GAP, i, j] + fresh)
            belief[VEILED, i, j] = possible[j] * (kept * before[VEILED, i, j] + fresh)


def weigh(
    before: Image,
    frames: float,
    gap_odds: float,
    thin: float,
    seen: Evidence,
    c: Constants,
    belief: Image,
) -> None:
    """Multiply by the likelihoods of the floor's height and of the Sun. Both have heavy tails."""
    by_beam, unveiled, veiled = (
        scratch(BEAM_COUNT, f32),
        scratch(BEAM_COUNT, f32),
        scratch(BEAM_COUNT, f32),
    )
    _sum_levels(before, by_beam)
    _fit_sun(seen, 0.0, frames, c, unveiled)
    for i in range(LEVEL_COUNT):
        rise = (seen.floor - LEVELS[i]) / seen.floor_sd
        misfit = 1 + c.level_say * rise * rise / 4 + (rise / c.level_limit) ** 4
        fits = 1 / min(misfit * misfit if frames == 1 else misfit ** (2 * frames), 1e10)
        # All that was learned of the level may be wrong, and this floor the clear sky.
        afresh = f32(c.new_level * max(1 - rise * rise / 4, 0.0))
        veil = max(seen.floor - LEVELS[i], 0.0) / seen.per_kelvin
        if veil:
            _fit_sun(seen, veil, frames, c, veiled)
        else:
            veiled[:] = unveiled
        as_gap = f32(gap_odds * fits)
        as_veil = f32((1.0 if veil else fits) / (1 + thin / (1 + (veil / c.thin) ** 4)))
        for j in range(BEAM_COUNT):
            belief[GAP, i, j] = (before[GAP, i, j] + afresh * by_beam[j]) * as_gap * unveiled[j]
            belief[VEILED, i, j] = before[VEILED, i, j] * as_veil * veiled[j]


def _fit_sun(seen: Evidence, veil: float, frames: float, c: Constants, fits: Image) -> None:
    """Write the likelihood of the Sun's beam for each undimmed one, behind a veil [K]."""
    beam, say = (0.0, 0.0) if math.isnan(seen.beam) else (seen.beam, frames * c.sun_say / 4)
    uneven, zero, one = c.sun_error_per_kelvin * min(seen.at_sun_sd, 6.0), f32(0), f32(1)
    too_bright, too_dim = f32(1 / (c.bright_error + uneven)), f32(1 / (c.dim_error + uneven))
    # Cloud of any usual temperature may be the cause, so any loss between these fits.
    least = f32(clamp((seen.at_sun + veil - seen.at_sun_sd / 2) / c.warmest_cloud, 0.0, 0.5))
    most = f32(max(seen.at_sun + veil + seen.at_sun_sd / 2, 0.0) / c.coldest_cloud)
    for j in range(BEAM_COUNT):
        loss = one - f32(beam) * _PER_BEAM[j]
        off = too_bright * max(least - loss, zero) + too_dim * max(loss - most, zero)
        tail = one + f32(c.sun_tail) * off * off
        fits[j] = (tail / (tail + f32(say) * off * off)) ** 4


def sum_up(belief: Image, seen: Evidence, knee: float) -> tuple[float, float, float, Chances]:
    """Normalise in place. Return the mean level, the median beam, and the veil's thickness."""
    by_beam, chances = scratch(BEAM_COUNT, f32), scratch(VEILS, np.float64)
    share, level, log_veil = f32(1 / _sum_levels(belief, by_beam)), 0.0, 0.0
    chances[:] = 0
    for i in range(LEVEL_COUNT):
        as_gap = as_veil = f32(0)
        for j in range(BEAM_COUNT):
            belief[GAP, i, j] *= share
            belief[VEILED, i, j] *= share
            as_gap, as_veil = as_gap + belief[GAP, i, j], as_veil + belief[VEILED, i, j]
        level += float((as_gap + as_veil) * LEVELS[i])
        veil, node = max(seen.floor - LEVELS[i], 0.0) / seen.per_kelvin, 0
        if veil > 0:
            log_veil += float(as_veil) * math.log(1 + veil / knee)
        while node < VEILS - 2 and veil > VEILS_K[node + 1]:
            node += 1
        part = ramp(veil, VEILS_K[node], VEILS_K[node + 1])
        chances[0] += as_gap
        chances[node] += as_veil * (1 - part)
        chances[node + 1] += as_veil * part
    # The median, since an unlikely veil with a far brighter Sun would drag the mean.
    undimmed, below = np.float64(BEAMS[0]), share * by_beam[0] / 2
    for j in range(1, BEAM_COUNT):
        between = share * (by_beam[j - 1] + by_beam[j]) / 2 + 1e-30
        undimmed += (BEAMS[j] - BEAMS[j - 1]) * ramp(0.5 - below, 0, between)
        below += between
    spread = chances[0], chances[1], chances[2], chances[3], chances[4]
    return level, undimmed, knee * math.expm1(log_veil), spread


def _sum_levels(belief: Image, by_beam: Image) -> float:
    """Write the chance of each beam, and return their total."""
    by_beam[:] = total = 0.0
    for i in range(0, LEVEL_COUNT, 2):
        for j in range(BEAM_COUNT):
            as_gap = belief[GAP, i, j] + belief[GAP, i + 1, j]
            by_beam[j] += as_gap + belief[VEILED, i, j] + belief[VEILED, i + 1, j]
    for j in range(BEAM_COUNT):
        total += by_beam[j]
    return total
