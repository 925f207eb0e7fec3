"""From a score to a probability that allows for what is not known about ΔT."""

import math

import numpy as np

from skycam.vision.background.veil import VEILS_K, Thickness
from skycam.vision.classifier.model import Calibration
from skycam.vision.jit import Image, f32

NO_VEIL = Thickness(0.0, np.eye(len(VEILS_K))[0])
NEGLIGIBLE = 1e-4


def log_odds_scale(excess_sd: Image, per_kelvin: float) -> Image:
    """Return the probit's factor, by which a Gaussian error of ΔT flattens the log odds."""
    return np.asarray(1 / np.sqrt(1 + math.pi / 8 * per_kelvin**2 * np.square(excess_sd)), f32)


def probability_of(
    score: Image, excess_sd: Image, veil: Thickness, calibration: Calibration
) -> Image:
    """Average over the veils that there may be, since their error is far from Gaussian."""
    centre, slope, per_kelvin = calibration
    scale = log_odds_scale(excess_sd, per_kelvin)
    against = f32(slope) * (f32(centre) - score)
    probability, total = np.zeros_like(score), 0.0
    for kelvin, chance in zip(VEILS_K, veil.chances.tolist(), strict=True):
        if chance > NEGLIGIBLE:
            # The last of VEILS_K stands for every thicker veil.
            more = kelvin - veil.kelvin if kelvin < VEILS_K[-1] else max(kelvin - veil.kelvin, 0)
            odds = np.exp(np.clip((against - f32(per_kelvin * more)) * scale, -40, 40))
            probability += f32(chance) / (f32(1) + odds)
            total += chance
    return np.clip(probability / f32(total), veil.doubt, 1, out=probability)
