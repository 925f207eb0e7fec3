"""The recent past of one quantity: its means over three spans, and how much it flickers."""

import math

import numpy as np

from skycam.forecast.inputs import EARLIER_STEP, FLICKERS, GAPS, LEVEL, STEP, TREND
from skycam.observation import CADENCE_S
from skycam.vision.jit import Image, Vector

MEAN_SPANS_S, FLICKER_SPANS_S = np.array([45.0, 240.0, 1200.0]), np.array([90.0, 900.0])
AGE, VALUE, LAST_STEP, SECONDS_KNOWN, MEANS = range(5)
SQUARED_STEPS = MEANS + len(MEAN_SPANS_S)
PAST_SIZE = SQUARED_STEPS + len(FLICKER_SPANS_S)
LEAST_FLICKER, FIRST_FLICKER = 0.003, 0.03


def remember(value: float, elapsed_s: float, past: Vector, block: Image) -> None:
    """Add a value to its past and describe both in a block of inputs. NaN only ages the past."""
    past[AGE] += elapsed_s
    if math.isnan(value):
        return
    age = past[AGE] if past[SECONDS_KNOWN] else math.inf
    step = value - past[VALUE] if age < 3 * CADENCE_S else 0.0
    # A short past is averaged evenly, so that its first value does not outweigh the rest.
    known = past[SECONDS_KNOWN] * math.exp(-age / MEAN_SPANS_S[2]) + CADENCE_S
    for k in range(len(FLICKER_SPANS_S)):
        squared = step * step if age < 3 * CADENCE_S else FIRST_FLICKER**2
        rate = max(1 - math.exp(-age / FLICKER_SPANS_S[k]), CADENCE_S / known)
        past[SQUARED_STEPS + k] += rate * (squared - past[SQUARED_STEPS + k])
        block[FLICKERS + k] = math.log(past[SQUARED_STEPS + k] / LEAST_FLICKER**2 + 1) / 8
    flicker = math.sqrt(past[SQUARED_STEPS] + LEAST_FLICKER**2)
    for k in range(len(MEAN_SPANS_S)):
        rate = max(1 - math.exp(-age / MEAN_SPANS_S[k]), CADENCE_S / known)
        past[MEANS + k] += rate * (value - past[MEANS + k])
        block[GAPS + k] = past[MEANS + k] - value
    # Against the flicker, a slow drift stands out from noise however small both are.
    block[TREND], block[TREND + 1] = step / flicker / 4, block[GAPS] / flicker / 4
    block[TREND + 2] = math.tanh(block[GAPS + 1] / flicker / 10)
    block[LEVEL], block[STEP], block[EARLIER_STEP] = value, step, past[LAST_STEP]
    past[AGE], past[VALUE], past[LAST_STEP], past[SECONDS_KNOWN] = 0.0, value, step, known
