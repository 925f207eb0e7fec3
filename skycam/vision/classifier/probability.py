"""From a score to a probability that allows for what is not known about ΔT."""

import math

import numpy as np

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.background.veil import VEILS_K, Thickness
from skycam.vision.classifier.model import Calibration
from skycam.vision.jit import Image, Vector, f32, kernel

NO_VEIL = Thickness(0.0, np.eye(len(VEILS_K))[0])
NEGLIGIBLE = 1e-4


def log_odds_scale(excess_sd: Image, per_kelvin: float) -> Image:
    """Return the probit's factor, by which a Gaussian error of ΔT flattens the log odds."""
    return np.asarray(1 / np.sqrt(1 + math.pi / 8 * per_kelvin**2 * np.square(excess_sd)), f32)


def probability_of(
    score: Image, excess_sd: Image, veil: Thickness, calibration: Calibration
) -> Image:
    """Average over the veils that there may be, since their error is far from Gaussian."""
    return _mix(score, excess_sd, veil.kelvin, veil.chances, veil.doubt, *map(float, calibration))


@kernel
def _mix(
    score: Image,
    excess_sd: Image,
    held: float,
    chances: Vector,
    doubt: float,
    centre: float,
    slope: float,
    per_kelvin: float,
) -> Image:
    probability, total, one = np.zeros(SHAPE, f32), 0.0, f32(1)
    widening = f32(math.pi / 8 * per_kelvin**2)
    for k, kelvin in enumerate(VEILS_K):
        if chances[k] > NEGLIGIBLE:
            # The last of VEILS_K stands for every thicker veil.
            more = kelvin - held if kelvin < VEILS_K[-1] else max(kelvin - held, 0)
            shift, chance = f32(slope * centre - per_kelvin * more), f32(chances[k])
            for row in range(ROWS):
                for column in range(COLUMNS):
                    at = row, column
                    spread = np.sqrt(one + widening * excess_sd[at] * excess_sd[at])
                    probability[at] += chance / (
                        one + _exp((shift - f32(slope) * score[at]) / spread)
                    )
            total += chances[k]
    for row in range(ROWS):
        for column in range(COLUMNS):
            at = row, column
            probability[at] = min(max(probability[at] / f32(total), f32(doubt)), one)
    return probability


@kernel
def _exp(power: np.float32) -> np.float32:
    """The 32nd power of a series, held within ±20. The library's exp does not vectorise."""
    x = min(max(power, f32(-20)), f32(20)) / f32(32)
    root = f32(1) + x * (
        f32(1) + x * (f32(1 / 2) + x * (f32(1 / 6) + x * (f32(1 / 24) + x / f32(120))))
    )
    for _ in range(5):
        root *= root
    return f32(root)
