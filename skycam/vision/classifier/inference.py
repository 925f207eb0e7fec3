"""Features in, probability of cloud out, for any model.

The standardised features lie in one flat buffer with a border of one pixel, so that every input
(a feature of a neighbour) is that buffer read from some offset. All the work is then weighted
sums and products of runs of pixels, which vectorise, taken a block at a time to stay in cache.
"""

import numpy as np
from numpy.typing import NDArray

from skycam.observation import COLUMNS, ROWS, SHAPE
from skycam.vision.background.veil import Thickness
from skycam.vision.classifier.expansion import NEIGHBOURHOODS, ORDERS, coefficients, terms
from skycam.vision.classifier.feature_sets import FEATURE_NAMES, FEATURE_SETS
from skycam.vision.classifier.model import UNCALIBRATED, Calibration, Model, Recipe
from skycam.vision.classifier.probability import NO_VEIL, fill_probability
from skycam.vision.jit import Image, Struct, blank, f32, kernel, scratch

Offsets = NDArray[np.int32]

WIDTH = COLUMNS + 2
BLOCK = 448
SPAN = -(-ROWS * WIDTH // BLOCK) * BLOCK
PLANE = SPAN + 3 * WIDTH
EXCESS_SD = FEATURE_NAMES.index("sd")
STACK_SHAPE = (len(FEATURE_NAMES), *SHAPE)
MOST_PLANES = max(map(len, FEATURE_SETS.values()))
MOST_TERMS = max(
    Recipe("svc", each, max(NEIGHBOURHOODS), max(ORDERS)).term_count for each in FEATURE_SETS
)


class Classifier(Struct):
    """Applies one model. It reuses its buffers, so give each thread its own."""

    calibration: Calibration = UNCALIBRATED
    threshold: float = 0.5
    veil: Thickness = NO_VEIL
    features: Image = np.zeros(STACK_SHAPE, f32)
    scores: Image = blank()
    probabilities: Image = blank()

    _plane_count: int = 0
    _run_count: int = 0
    _planes: Offsets = np.zeros(MOST_PLANES, np.int32)
    _mean: Image = np.zeros(MOST_PLANES, f32)
    _gain: Image = np.zeros(MOST_PLANES, f32)
    _inputs: Image = np.zeros((1 + MOST_PLANES) * PLANE, f32)
    _sums: Image = np.zeros(SPAN, f32)
    _factors: Offsets = np.zeros((3, MOST_TERMS), np.int32)
    _runs: Offsets = np.zeros(MOST_TERMS + 1, np.int32)
    _weights: Image = np.zeros(MOST_TERMS, f32)

    def __init__(self, model: Model) -> None:
        super().__init__(calibration=model.calibration, threshold=model.threshold)
        recipe, count = model.recipe, len(model.recipe.planes)
        self._plane_count, self._planes[:count] = count, recipe.planes
        self._mean[:count], self._gain[:count] = model.mean, 1 / model.scale
        self._inputs[:PLANE] = 1

        offsets = [0] + [
            (1 + feature) * PLANE + (1 + down) * WIDTH + 1 + right
            for down, right in NEIGHBOURHOODS[recipe.neighbourhood]
            for feature in range(count)
        ]
        # Leading constants make every term a product of three inputs, whatever the order.
        factors = np.pad(terms(recipe.dimension, recipe.order), ((0, 0), (3 - recipe.order, 0)))
        self._factors[:, : len(factors)] = np.array(offsets)[factors.T]
        changes = np.flatnonzero(np.diff(factors[:, :2], axis=0).any(axis=1)) + 1
        self._run_count = len(changes) + 1
        self._runs[1 : self._run_count + 1] = *changes, len(factors)

        scaling = coefficients(recipe.dimension, recipe.order).astype(f32)
        self._weights[: len(factors)] = model.weights * scaling
        self._spread = None
        if model.covariance_root is not None:
            root = np.ascontiguousarray(model.covariance_root * scaling, f32).ravel()
            rows = BLOCK * np.arange(len(factors), dtype=np.int32)
            self._spread = root, rows, np.empty(len(factors) * BLOCK, f32)

    def probability(self, features: Image, veil: Thickness = NO_VEIL) -> Image:
        """Return the probability of cloud, given what is believed of the veil within ΔT."""
        self._take(features)
        self.veil = veil
        self.classify()
        return self.probabilities.copy()

    def score(self, features: Image) -> Image:
        """Return a new (60, 80) array for a (planes, 60, 80) feature stack."""
        self.probability(features)
        return self.scores.copy()

    def classify(self) -> None:
        """Fill `scores` and `probabilities`, from `features` and `veil`."""
        self._sum_terms()
        if self._spread is not None:
            self._moderate(*self._spread)
        self._calibrate()

    def _take(self, features: Image) -> None:
        if features.shape[1:] != SHAPE or not self._planes.max() < len(features) <= STACK_SHAPE[0]:
            raise ValueError(f"features have shape {features.shape}, not {STACK_SHAPE}")
        self.features[: len(features)], self.features[len(features) :] = features, 0

    @kernel
    def _sum_terms(self) -> None:
        """Sum w·φ. Terms in one run share two factors, which are applied once."""
        self._standardise()
        factors, partial = self._factors, scratch(BLOCK, f32)
        self._sums[:] = 0
        for start in range(0, SPAN, BLOCK):
            inputs, sums = self._inputs[start:], self._sums[start:]
            for run in range(self._run_count):
                first, end = self._runs[run], self._runs[run + 1]
                _weighted_sum(inputs, factors[2][first:], self._weights[first:end], partial)
                a, b = inputs[factors[0, first] :], inputs[factors[1, first] :]
                for i in range(BLOCK):
                    sums[i] += a[i] * b[i] * partial[i]

    def _standardise(self) -> None:
        """Fill every plane of the inputs but the constant first, repeating the frame's edge."""
        for index in range(self._plane_count):
            plane = self.features[self._planes[index]]
            shift, factor = self._mean[index], self._gain[index]
            for row in range(ROWS + 2):
                source = plane[min(max(row - 1, 0), ROWS - 1)]
                line = self._inputs[(index + 1) * PLANE + row * WIDTH :]
                for column in range(COLUMNS):
                    line[column + 1] = (source[column] - shift) * factor
                line[0], line[WIDTH - 1] = line[1], line[WIDTH - 2]

    @kernel
    def _moderate(self, root: Image, rows: Offsets, expanded: Image) -> None:
        """Divide each score by √(1 + σ²π/8), where σ² = |Rφ|² is that pixel's own variance."""
        factors, partial, variance = self._factors, scratch(BLOCK, f32), scratch(BLOCK, f32)
        for start in range(0, SPAN, BLOCK):
            inputs, variance[:] = self._inputs[start:], 0
            for term in range(len(rows)):
                a, b = inputs[factors[0, term] :], inputs[factors[1, term] :]
                c, row = inputs[factors[2, term] :], expanded[rows[term] :]
                for i in range(BLOCK):
                    row[i] = a[i] * b[i] * c[i]
                _weighted_sum(expanded, rows, root[term * len(rows) :][: term + 1], partial)
                for i in range(BLOCK):
                    variance[i] += partial[i] * partial[i]
            for i in range(BLOCK):
                self._sums[start + i] /= np.sqrt(f32(1) + variance[i] * f32(np.pi / 8))

    @kernel
    def _calibrate(self) -> None:
        for row in range(ROWS):
            self.scores[row] = self._sums[row * WIDTH : row * WIDTH + COLUMNS]
        excess_sd = self.features[EXCESS_SD]
        fill_probability(self.scores, excess_sd, self.veil, self.calibration, self.probabilities)


def _weighted_sum(values: Image, offsets: Offsets, weights: Image, out: Image) -> None:
    """Set `out` to the sum over k of weights[k] times the block at offsets[k]."""
    out[:], last, zero = 0, len(weights) - 1, f32(0)
    # Four at a time, because storing `out` is the cost. Past the end, the weight is zero.
    for k in range(0, last + 1, 4):
        wa, a = weights[k], offsets[k]
        wb, b = (weights[k + 1], offsets[k + 1]) if k + 1 <= last else (zero, a)
        wc, c = (weights[k + 2], offsets[k + 2]) if k + 2 <= last else (zero, a)
        wd, d = (weights[k + 3], offsets[k + 3]) if k + 3 <= last else (zero, a)
        for i in range(BLOCK):
            out[i] += (
                wa * values[a + i] + wb * values[b + i] + wc * values[c + i] + wd * values[d + i]
            )
