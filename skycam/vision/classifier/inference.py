"""Features in, probability of cloud out, for any model.

The standardised features lie in one flat buffer with a border of one pixel, so that every input
(a feature of a neighbour) is that buffer read from some offset. All the work is then weighted
sums and products of runs of pixels, which vectorise, taken a block at a time to stay in cache.
"""

import numpy as np
from numpy.typing import NDArray

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.background.veil import Thickness
from skycam.vision.classifier.expansion import NEIGHBOURHOODS, coefficients, terms
from skycam.vision.classifier.feature_sets import FEATURE_NAMES
from skycam.vision.classifier.model import Model
from skycam.vision.classifier.probability import NO_VEIL, probability_of
from skycam.vision.jit import Image, blank, kernel

Offsets = NDArray[np.uint64]  # Unsigned, or numba's test for negative indices stops vectorising.

WIDTH = COLUMNS + 2
BLOCK = 448
SPAN = -(-ROWS * WIDTH // BLOCK) * BLOCK
PLANE = SPAN + 3 * WIDTH
EXCESS_SD = FEATURE_NAMES.index("sd")
STACK_SHAPE = (len(FEATURE_NAMES), *SHAPE)


class Classifier:
    """Applies one model. It reuses its buffers, so give each thread its own."""

    def __init__(self, model: Model) -> None:
        recipe, self._calibration = model.recipe, model.calibration
        self._planes = np.array(recipe.planes, np.uint64)
        self._mean = model.mean.astype(np.float32)
        self._gain = (1 / model.scale).astype(np.float32)
        self._inputs = np.ones((1 + len(recipe.planes)) * PLANE, np.float32)
        self._scores = np.empty(SPAN, np.float32)
        self._partial = np.empty(BLOCK, np.float32)

        offsets = [0] + [
            (1 + feature) * PLANE + (1 + down) * WIDTH + 1 + right
            for down, right in NEIGHBOURHOODS[recipe.neighbourhood]
            for feature in range(len(recipe.planes))
        ]
        # Leading constants make every term a product of three inputs, whatever the order.
        factors = np.pad(terms(recipe.dimension, recipe.order), ((0, 0), (3 - recipe.order, 0)))
        self._factors = np.ascontiguousarray(np.array(offsets, np.uint64)[factors.T])
        changes = np.flatnonzero(np.diff(factors[:, :2], axis=0).any(axis=1)) + 1
        self._runs = np.array([0, *changes, len(factors)], np.uint64)

        scaling = coefficients(recipe.dimension, recipe.order).astype(np.float32)
        self._weights = (model.weights * scaling).astype(np.float32)
        self._root = None
        if model.covariance_root is not None:
            self._root = np.ascontiguousarray(model.covariance_root * scaling, np.float32)
            self._expanded = np.empty(len(factors) * BLOCK, np.float32)
            self._rows = np.arange(len(factors), dtype=np.uint64) * np.uint64(BLOCK)
            self._variance = np.empty(BLOCK, np.float32)

    def probability(self, features: Image, veil: Thickness = NO_VEIL) -> Image:
        """Return the probability of cloud, given what is believed of the veil within ΔT."""
        sd = features[EXCESS_SD] if len(features) > EXCESS_SD else blank()
        return probability_of(self.score(features), sd, veil, self._calibration)

    def score(self, features: Image) -> Image:
        """Return a new (60, 80) array for a (planes, 60, 80) float32 feature stack."""
        if features.shape[1:] != SHAPE or len(features) <= self._planes.max():
            raise ValueError(f"features have shape {features.shape}, not {STACK_SHAPE}")
        _standardise(features, self._planes, self._mean, self._gain, self._inputs)
        _score(self._inputs, self._factors, self._runs, self._weights, self._partial, self._scores)
        if self._root is not None:
            _moderate(
                self._inputs,
                self._factors,
                self._root,
                self._rows,
                self._expanded,
                self._partial,
                self._variance,
                self._scores,
            )
        return self._scores[: ROWS * WIDTH].reshape(ROWS, WIDTH)[:, :COLUMNS].copy()


@kernel
def _standardise(features: Image, planes: Offsets, mean: Image, gain: Image, inputs: Image) -> None:
    """Fill every plane of `inputs` but the constant first, repeating the frame's edge."""
    for index in range(len(planes)):
        plane, shift, factor = planes[index], mean[index], gain[index]
        for row in range(ROWS + 2):
            source = np.uint64(min(max(row - 1, 0), ROWS - 1))
            start = (index + 1) * PLANE + row * WIDTH
            for column in range(COLUMNS):
                value = (features[plane, source, column] - shift) * factor
                inputs[np.uint64(start + 1 + column)] = value
            inputs[start] = inputs[start + 1]
            inputs[start + WIDTH - 1] = inputs[start + WIDTH - 2]


@kernel
def _weighted_sum(
    values: Image, start: int | np.int64, offsets: Offsets, weights: Image, out: Image
) -> None:
    """Set `out` to the sum over k of weights[k] times the block at start + offsets[k]."""
    for i in range(BLOCK):
        out[i] = 0
    last = len(weights) - 1
    # Four at a time, because storing `out` is the cost. Past the end, the weight is zero.
    for k in range(0, last + 1, 4):
        zero = np.float32(0)
        wa, a = weights[k], offsets[k]
        wb, b = (weights[k + 1], offsets[k + 1]) if k + 1 <= last else (zero, a)
        wc, c = (weights[k + 2], offsets[k + 2]) if k + 2 <= last else (zero, a)
        wd, d = (weights[k + 3], offsets[k + 3]) if k + 3 <= last else (zero, a)
        for i in range(BLOCK):
            j = np.uint64(start + i)
            first = wa * values[a + j] + wb * values[b + j]
            out[i] += first + wc * values[c + j] + wd * values[d + j]


@kernel
def _score(
    inputs: Image, factors: Offsets, runs: Offsets, weights: Image, partial: Image, scores: Image
) -> None:
    """Set `scores` to w·φ. Terms in one run share two factors, which are applied once."""
    for i in range(SPAN):
        scores[i] = 0
    for start in range(0, SPAN, BLOCK):
        for run in range(len(runs) - 1):
            first, end = runs[run], runs[run + 1]
            _weighted_sum(inputs, start, factors[2][first:end], weights[first:end], partial)
            a, b = factors[0, first], factors[1, first]
            for i in range(BLOCK):
                j = np.uint64(start + i)
                scores[j] += inputs[a + j] * inputs[b + j] * partial[i]


@kernel
def _moderate(
    inputs: Image,
    factors: Offsets,
    root: Image,
    rows: Offsets,
    expanded: Image,
    partial: Image,
    variance: Image,
    scores: Image,
) -> None:
    """Divide each score by √(1 + σ²π/8), where σ² = |Rφ|² is that pixel's own variance."""
    for start in range(0, SPAN, BLOCK):
        for i in range(BLOCK):
            variance[i] = 0
        for term in range(len(rows)):
            a, b, c, row = factors[0, term], factors[1, term], factors[2, term], rows[term]
            for i in range(BLOCK):
                j = np.uint64(start + i)
                expanded[row + np.uint64(i)] = inputs[a + j] * inputs[b + j] * inputs[c + j]
            _weighted_sum(expanded, np.int64(0), rows, root[term][: term + 1], partial)
            for i in range(BLOCK):
                variance[i] += partial[i] * partial[i]
        for i in range(BLOCK):
            spread = np.sqrt(np.float32(1) + variance[i] * np.float32(np.pi / 8))
            scores[np.uint64(start + i)] /= spread
