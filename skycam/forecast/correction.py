"""Learns how the network errs at this site, from each forecast as its reading comes in.

For each lead, a Kalman filter follows a few weights that mend the index, and each side of the
interval stretches until one outcome in ten falls beyond it. No forecast sees its own outcome.
"""

import math

import numpy as np

from skycam.forecast import inputs as at
from skycam.forecast import network
from skycam.forecast.network import ABOVE, BELOW, INDEX
from skycam.observation import CADENCE_S
from skycam.result import IRRADIANCE_LEAD_TIMES_S
from skycam.vision.jit import Image, Struct, Vector, scratch

LEADS = len(IRRADIANCE_LEAD_TIMES_S)
SLOTS = max(IRRADIANCE_LEAD_TIMES_S) // CADENCE_S + 1
PRIOR_SD = np.array([*[0.12] * len(network.TERMS), 0.2, 0.25, 0.04])
"""Of the weights of the network's own terms, of the change in the Sun's transmittance that the
result foresees, of the network's whole change, and of the interval's width, which stands for a
bias."""
TERMS = len(PRIOR_SD)
MADE_AT, RAW, WIDTH, LOW, HIGH = range(TERMS, TERMS + 5)
"""What is kept of each forecast, after its terms."""
MEMORY_FRAMES = 1000
NOISE = 1.0
DUE_WITHIN_S = 5.0
BEYOND, STRETCH_RATE, MOST_STRETCH = 0.1, 0.03, 1.5


class Correction(Struct):
    pending: Vector = np.zeros((SLOTS, LEADS, HIGH + 1))
    weights: Vector = np.zeros((LEADS, TERMS))
    learned: Vector = np.zeros((LEADS, TERMS, TERMS))
    """How far the weights' covariance has fallen below the prior's."""
    stretch: Vector = np.zeros((LEADS, 2))
    """The logarithm of what each side of the interval is multiplied by."""

    def correct(
        self, time: float, index: float, foreseen: Image, rows: Image, outputs: Vector
    ) -> None:
        """Learn from the forecasts that this measured index was due to test, and mend the new ones.

        `foreseen` is the change in transmittance at the first few leads, or NaN.
        """
        pending, weights, stretch, brightening = self.pending, self.weights, self.stretch, 0.0
        for k in range(LEADS):
            lead = at.LEADS_S[k + 1]
            due = pending[round((time - lead) / CADENCE_S) % SLOTS, k]
            if abs(due[MADE_AT] + lead - time) < DUE_WITHIN_S and due[WIDTH] > 0:
                _learn(due, index, lead / CADENCE_S, weights[k], self.learned[k])
                stretch[k, 0] += STRETCH_RATE * ((index < due[LOW]) - BEYOND)
                stretch[k, 1] += STRETCH_RATE * ((index > due[HIGH]) - BEYOND)
                due[WIDTH] = 0.0

            row, out, new = rows[k + 1], outputs[k + 1], pending[round(time / CADENCE_S) % SLOTS, k]
            width = out[BELOW] + out[ABOVE]
            # Where the network expects little change, the camera's noise must not add any.
            say = min(width / 0.15, 1.0)
            for term in range(len(network.TERMS)):
                place = network.TERMS[term]
                new[term] = row[place] * (say if place >= at.CAMERA else 1.0)
            if k < len(foreseen) and not math.isnan(foreseen[k]):
                brightening = float(foreseen[k])
            new[TERMS - 3] = say * brightening
            new[TERMS - 2], new[TERMS - 1] = out[INDEX] - index, width
            new[MADE_AT], new[RAW] = time, out[INDEX]
            for term in range(TERMS):
                out[INDEX] += weights[k, term] * new[term]
            out[INDEX] = max(out[INDEX], 0.0)
            for side in range(2):
                stretch[k, side] = min(max(stretch[k, side], -MOST_STRETCH), MOST_STRETCH)
                out[BELOW + side] *= math.exp(stretch[k, side])
            new[WIDTH] = out[BELOW] + out[ABOVE]
            new[LOW], new[HIGH] = out[INDEX] - out[BELOW], out[INDEX] + out[ABOVE]


def _learn(due: Vector, index: float, frames: float, weights: Vector, learned: Vector) -> None:
    gain, miss, doubt = scratch(TERMS, np.float64), index - due[RAW], 0.0
    for i in range(TERMS):
        weights[i] *= 1 - 0.5 / MEMORY_FRAMES
        gain[i] = PRIOR_SD[i] ** 2 * due[i]
        for j in range(TERMS):
            learned[i, j] *= 1 - 1 / MEMORY_FRAMES
            gain[i] -= learned[i, j] * due[j]
        miss, doubt = miss - weights[i] * due[i], doubt + gain[i] * due[i]
    # Forecasts that overlap share their errors, and a wild miss is likely to be a new cloud.
    doubt += NOISE * frames * (0.15 * due[WIDTH] ** 2 + 0.2 * miss * miss)
    for i in range(TERMS):
        weights[i] += gain[i] * miss / doubt
        for j in range(TERMS):
            learned[i, j] += gain[i] * gain[j] / doubt
