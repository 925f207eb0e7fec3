"""From a score to a probability that allows for what is not known about ΔT."""

import math

import numpy as np

from skycam.observation import SHAPE
from skycam.vision.background.belief import VEILS, VEILS_K
from skycam.vision.background.veil import Thickness
from skycam.vision.classifier.model import Calibration
from skycam.vision.jit import Image, f32, pixels, scratch
from skycam.vision.numerics.ramp import clamp

NO_VEIL = Thickness(0.0, (1.0, 0.0, 0.0, 0.0, 0.0))
NEGLIGIBLE = 1e-4


def log_odds_scale(excess_sd: Image, per_kelvin: float) -> Image:
    """Return the probit's factor, by which a Gaussian error of ΔT flattens the log odds."""
    return np.asarray(1 / np.sqrt(1 + math.pi / 8 * per_kelvin**2 * np.square(excess_sd)), f32)


def fill_probability(
    score: Image, excess_sd: Image, veil: Thickness, calibration: Calibration, probability: Image
) -> None:
    """Average over the veils that there may be, since their error is far from Gaussian."""
    (centre, slope, per_kelvin), scale, total, one = calibration, scratch(SHAPE, f32), 0.0, f32(1)
    widening, root = f32(math.pi / 8 * per_kelvin**2), scratch(SHAPE, f32)
    for at in pixels():
        scale[at], probability[at] = one / np.sqrt(one + widening * excess_sd[at] ** 2), 0
    for k in range(VEILS):
        chance = veil.chances[k]
        if chance > NEGLIGIBLE:
            # The last of VEILS_K stands for every thicker veil.
            more = VEILS_K[k] - veil.kelvin if k < VEILS - 1 else max(VEILS_K[k] - veil.kelvin, 0.0)
            shift, total = f32(slope * centre - per_kelvin * more), total + chance
            # In two loops, since one would be a chain too long for the processor to overlap.
            for at in pixels():
                root[at] = _root_of_exp((shift - f32(slope) * score[at]) * scale[at])
            for at in pixels():
                probability[at] += f32(chance) / (one + root[at] ** 32)
    for at in pixels():
        probability[at] = clamp(probability[at] / f32(total), f32(veil.doubt), one)


def _root_of_exp(power: np.float32) -> np.float32:
    """The 32nd root, by a series, for a power within ±20. The library's exp does not vectorise."""
    x = clamp(power, f32(-20), f32(20)) / f32(32)
    square = x * x
    high = f32(1 / 2) + x * f32(1 / 6) + square * (f32(1 / 24) + x * f32(1 / 120))
    return f32(f32(1) + x + square * high)
