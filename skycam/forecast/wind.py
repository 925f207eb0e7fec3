"""The winds of the low cloud and of the high cloud, and which of the two shades the Sun.

Low cloud is warm, so each sample of the frame belongs to one layer by its warmth. A layer's wind is
refined until it carries that layer's part of the last frame onto this one. It starts again from the
other layer's wind, or from the frame's mean motion, when that does clearly better. Under a single
layer the two winds agree. Only fine detail is matched, since the broad shapes grow and fade in
place, and the shutter lifts them all.
"""

import math

import numpy as np

from skycam.forecast.view import REACH, detail, pixel_of, ray_at, sample
from skycam.observation import CADENCE_S
from skycam.vision.jit import Image, Struct, Vector, f32, scratch
from skycam.vision.motion.tracker import LONGEST_S, SHORTEST_S
from skycam.vision.numerics.filters import HALF_COLUMNS, HALF_ROWS, HALF_SHAPE
from skycam.vision.physics.geometry import Pixel

LOW, HIGH, MEAN_MOTION = range(3)
EAST, NORTH, SURE_EE, SURE_EN, SURE_NN, TEXTURE, EXPLAINED = range(7)
LAYER_SIZE = EXPLAINED + 3
"""A layer's wind [1/s] and its inverse covariance; then fading sums of the layer's texture, and of
how much of that each of the three winds explains."""
WARMEST, LOW_LEAD = range(2)

WIND_MEMORY_S, TEXTURE_MEMORY_S, WARMEST_MEMORY_S, LEAD_MEMORY_S = 150.0, 60.0, 1200.0, 20.0
LOW_SHARE = 0.6
"""Cloud is low if it is this warm, as a share of the warmest seen lately."""
NOISE_K, MISFIT_PX = 0.05, 0.4
"""What is left between two frames even when the wind is right."""
FAINT_K_PER_PX, PLAIN_K_PER_PX = 0.025, 0.1
"""Slopes under the first are noise, and those over the second all count nearly alike."""
STILL_K = 0.1
GLARE_PX, EDGE_PX, NEAR_SUN_PX = 6.0, 4.0, 20.0
LOWEST_SINE = 0.17
LEAST_EXPLAINED = 2.0
"""A wind is known once it explains about this many plain samples."""
TAKEOVER = 1.1
OVERSTEP = 2.0
"""Robust weights overstate the curvature by about this much, which would slow the fit."""
LEAST_SURENESS = 1e8
"""Keeps a wind from running away along stripes: 1 / (1e-4 /s)², about 0.1 px a frame."""


class Wind(Struct):
    layers: Vector = np.zeros((2, LAYER_SIZE))
    levels: Vector = np.zeros(2)
    """The warmest ΔT of late [K], and how surely the low layer shades the Sun (-1 to 1)."""
    previous: Image = np.full(HALF_SHAPE, np.nan, f32)
    """The last frame's detail."""
    previous_lens: Vector = np.zeros((2, 3, 3))

    def compass(self, layer: int) -> tuple[float, float]:
        """Return where a layer's cloud comes from [degrees], and its speed over height [1/s]."""
        values = self.layers[layer]
        if values[EXPLAINED + layer] < LEAST_EXPLAINED:
            return math.nan, math.nan
        east, north = values[EAST], values[NORTH]
        return math.degrees(math.atan2(-east, -north)) % 360, math.hypot(east, north)

    def follow(
        self,
        half: Image,
        lens: Vector,
        sun: Pixel,
        motion_x: float,
        motion_y: float,
        elapsed_s: float,
    ) -> int:
        """Take in the blurred ΔT and the result's motion, which may be NaN.

        Return the layer that shades the Sun, or else the one that is likelier to.
        """
        winds, seen = scratch((3, 2), np.float64), scratch((2, LAYER_SIZE), np.float64)
        layers, levels, fine, seen[:] = self.layers, self.levels, scratch(HALF_SHAPE, f32), 0
        east, north, up = ray_at(lens, sun.row, sun.column)
        to_east, to_north, to_up = ray_at(lens, sun.row + motion_y, sun.column + motion_x)
        winds[MEAN_MOTION, EAST] = (to_east / to_up - east / up) / CADENCE_S
        winds[MEAN_MOTION, NORTH] = (to_north / to_up - north / up) / CADENCE_S
        for layer in range(2):
            winds[layer, EAST], winds[layer, NORTH] = layers[layer, EAST], layers[layer, NORTH]
        warmest = levels[WARMEST] * math.exp(-elapsed_s / WARMEST_MEMORY_S)
        for r in range(0, HALF_ROWS, 2):
            for c in range(0, HALF_COLUMNS, 2):
                warmest = half[r, c] if half[r, c] > warmest else warmest
        levels[WARMEST], low_k = warmest, LOW_SHARE * warmest
        detail(half, fine)
        if SHORTEST_S <= elapsed_s <= LONGEST_S:
            self._match(half, fine, lens, sun, elapsed_s, low_k, winds, seen)
        self.previous, self.previous_lens = fine, lens
        fading = math.exp(-elapsed_s / WIND_MEMORY_S)
        texture_fading = math.exp(-elapsed_s / TEXTURE_MEMORY_S)
        for layer in range(2):
            sums, new = layers[layer], seen[layer]
            for k in range(SURE_EE, LAYER_SIZE):
                sums[k] = sums[k] * (fading if k < TEXTURE else texture_fading) + new[k]
            ee, en, nn = (
                sums[SURE_EE] + LEAST_SURENESS,
                sums[SURE_EN],
                sums[SURE_NN] + LEAST_SURENESS,
            )
            step = OVERSTEP / (ee * nn - en * en)
            sums[EAST] += step * (nn * new[EAST] - en * new[NORTH])
            sums[NORTH] += step * (ee * new[NORTH] - en * new[EAST])
            for rival in range(3):
                own, theirs = EXPLAINED + layer, EXPLAINED + rival
                if sums[theirs] > TAKEOVER * sums[own] + 0.1 and new[theirs] > new[own]:
                    sums[EAST], sums[NORTH] = winds[rival, EAST], winds[rival, NORTH]
                    sums[own] = sums[theirs]

        at_sun = sample(half, sun.row, sun.column)
        low, high = layers[LOW, EXPLAINED + LOW], layers[HIGH, EXPLAINED + HIGH]
        is_low = at_sun > low_k if at_sun > 0.1 * low_k else low > high
        # Thin cloud is a layer of its own only if its own wind suits it better than the low one.
        is_apart = high > TAKEOVER * layers[HIGH, EXPLAINED + LOW] + LEAST_EXPLAINED
        is_low = (is_low or not is_apart) and (low > LEAST_EXPLAINED or low > high)
        lead = 1.0 if is_low else -1.0
        levels[LOW_LEAD] = lead + (levels[LOW_LEAD] - lead) * math.exp(-elapsed_s / LEAD_MEMORY_S)
        return LOW if levels[LOW_LEAD] >= 0 else HIGH

    def _match(
        self,
        half: Image,
        fine: Image,
        lens: Vector,
        sun: Pixel,
        elapsed_s: float,
        low_k: float,
        winds: Vector,
        seen: Vector,
    ) -> None:
        """Fill `seen` with each layer's sums over this frame, with the pull on its wind in the
        wind's place."""
        for r in range(2, HALF_ROWS - 2, 2):
            for c in range(2, HALF_COLUMNS - 2, 2):
                here, row, column = fine[r, c], 2 * r + 0.5, 2 * c + 0.5
                down, right = (
                    (fine[r + 1, c] - fine[r - 1, c]) / 4,
                    (fine[r, c + 1] - fine[r, c - 1]) / 4,
                )
                slope2, flicker2 = down * down + right * right, (here - self.previous[r, c]) ** 2
                from_sun2 = (row - sun.row) ** 2 + (column - sun.column) ** 2
                east, north, up = ray_at(lens, row, column)
                is_plain = slope2 > FAINT_K_PER_PX**2 and flicker2 > 0
                if not (is_plain and from_sun2 > GLARE_PX**2 and up > LOWEST_SINE):
                    continue
                # The fringe of a low cloud is as cold as high cloud, but has a warm body beside it.
                body = half[r, c]
                for near_r in range(max(r - REACH - 1, 0), min(r + REACH + 2, HALF_ROWS), 2):
                    for near_c in range(max(c - REACH - 1, 0), min(c + REACH + 2, HALF_COLUMNS), 2):
                        body = half[near_r, near_c] if half[near_r, near_c] > body else body
                layer = LOW if body + EDGE_PX * math.sqrt(slope2) > low_k else HIGH
                # Dirt and the sky's own gradient have slopes too, but keep still.
                say = (
                    flicker2
                    * NEAR_SUN_PX**2
                    / ((flicker2 + STILL_K**2) * (NEAR_SUN_PX**2 + from_sun2))
                )
                texture = say * slope2 / (slope2 + PLAIN_K_PER_PX**2)
                sureness, reach = 1 / (NOISE_K**2 + MISFIT_PX**2 * slope2), -up * elapsed_s
                seen[layer, TEXTURE] += texture
                for wind in range(3):
                    from_east = east + reach * winds[wind, EAST]
                    from_north = north + reach * winds[wind, NORTH]
                    from_row, from_column = pixel_of(self.previous_lens, from_east, from_north, up)
                    change = here - sample(self.previous, from_row, from_column)
                    if math.isnan(change):
                        continue
                    fit = 1 / (1 + sureness * change * change)
                    seen[layer, EXPLAINED + wind] += fit * texture
                    if wind == layer:
                        # How the last frame's value here changes with each part of the wind.
                        along, weight = down * row + right * column, fit * sureness * say
                        by_east = (
                            down * lens[0, 0, 0] + right * lens[0, 1, 0] - along * lens[0, 2, 0]
                        )
                        by_north = (
                            down * lens[0, 0, 1] + right * lens[0, 1, 1] - along * lens[0, 2, 1]
                        )
                        by_east, by_north = reach * by_east, reach * by_north
                        seen[layer, EAST] += weight * by_east * change
                        seen[layer, NORTH] += weight * by_north * change
                        seen[layer, SURE_EE] += weight * by_east * by_east
                        seen[layer, SURE_EN] += weight * by_east * by_north
                        seen[layer, SURE_NN] += weight * by_north * by_north
