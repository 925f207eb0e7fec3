"""A small network from the inputs to the index, its interval, the beam and the chance of shade.

It does not give the change in the index outright. It gives the weights, each within bounds, of
terms with a plain meaning, so that an unfamiliar sky cannot make it invent a change.
"""

import math

import numpy as np

from skycam.forecast import inputs as at
from skycam.vision.jit import Image, Vector, f32, scratch

_TERMS = (
    (at.BELT_CLEARING, 0, 1.5),
    (at.BELT_GROWTH, -2, 0),
    (at.NARROW + at.CLEARING, 0, 1.2),
    (at.WIDE + at.CLEARING, 0, 1.2),
    (at.USUAL_CLEARING, -1, 0),
    (at.WIDE + at.WARMING, -0.5, 0),
    (at.OTHER_LAYER + at.CLEARING, 0, 0.5),
    (at.WHOLE_VIEW + at.CLEARING, -0.3, 0.5),
    (at.GLARE_GAP, 0, 1),
    (at.TRANSMITTANCE + at.GAPS, -0.5, 0.7),
    (at.TRANSMITTANCE + at.GAPS + 2, 0, 0.7),
    (at.MEASURED + at.STEP, -0.7, 1),
    (at.MEASURED + at.GAPS, -2, 1.5),
    (at.MEASURED + at.GAPS + 1, -0.5, 1),
    (at.MEASURED + at.GAPS + 2, 0, 1),
)
TERMS = np.array([place for place, _, _ in _TERMS])
LEAST, MOST = (np.array([term[end] for term in _TERMS], f32) for end in (1, 2))
INDEX, BELOW, ABOVE, BEAM, SHADE, OUTPUTS = range(6)
"""BELOW and ABOVE are the distances from the index to its 10 and 90 % quantiles."""
SIZES = (at.INPUTS, 48, 32, OUTPUTS + len(TERMS))
WIDEST = max(SIZES)
WIDTH_UNIT = 0.05


def evaluate(rows: Image, weights: Image, first: int, end: int, outputs: Vector) -> None:
    """Fill in the outputs for a range of rows. Those without a reading go by the first's index.

    `weights` holds each layer in turn: a bias for every unit, and then their weights by input.
    """
    hidden, deeper, last = scratch(WIDEST, f32), scratch(WIDEST, f32), scratch(WIDEST, f32)
    for k in range(first, end):
        row, out = rows[k], outputs[k]
        rest = _layer(row, -math.inf, weights, hidden[: SIZES[1]])
        rest = _layer(hidden[: SIZES[1]], 0, rest, deeper[: SIZES[2]])
        _layer(deeper[: SIZES[2]], 0, rest, last[: SIZES[3]])

        for side in (BELOW, ABOVE):
            out[side] = WIDTH_UNIT * math.exp(min(last[side], 3.0))
        for share in (BEAM, SHADE):
            out[share] = 1 / (1 + math.exp(-last[share]))
        index = float(last[INDEX])
        if k:
            index = row[at.MEASURED + at.LEVEL] if row[at.HAS_READING] else outputs[0, INDEX]
            for term in range(len(TERMS)):
                say = 1 / (1 + math.exp(-last[OUTPUTS + term]))
                index += row[TERMS[term]] * (LEAST[term] + say * (MOST[term] - LEAST[term]))
        out[INDEX] = max(index, 0.0)


def _layer(below: Image, least: float, weights: Image, above: Image) -> Image:
    """Fill a layer from the one below, raised to `least`. Return the weights that come after."""
    count = len(above)
    above[:] = weights[:count]
    for i in range(len(below)):
        value, fan = max(below[i], f32(least)), weights[count * (i + 1) :]
        for unit in range(count):
            above[unit] += value * fan[unit]
    return weights[count * (len(below) + 1) :]
