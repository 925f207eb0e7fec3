"""Simple rules that a model has to beat. Each takes a feature stack and calls pixels cloud."""

import numpy as np
from numpy.typing import NDArray

from skycam.vision.classifier.feature_sets import FEATURE_NAMES

TEMPERATURE, EXCESS = FEATURE_NAMES.index("T"), FEATURE_NAMES.index("dT")
FIXED_K = 255.0
EXCESS_K = 2.0
WARMEST_SKY_K = 310.0
"""Anything warmer is the Sun, which would otherwise be one of Otsu's two classes."""


def baselines(
    features: NDArray[np.float32], sky: NDArray[np.bool_]
) -> dict[str, NDArray[np.bool_]]:
    """Return each rule's verdicts, (60, 80), by its name."""
    temperature = features[TEMPERATURE]
    return {
        f"T above {FIXED_K:g} K": temperature > FIXED_K,
        "Otsu on T": temperature > otsu(temperature[sky & (temperature < WARMEST_SKY_K)]),
        f"dT above {EXCESS_K:g} K": features[EXCESS] > EXCESS_K,
    }


def otsu(values: NDArray[np.floating]) -> float:
    """Return the top of the lower class, in the split with the most variance between classes."""
    ordered = np.sort(values, axis=None).astype(np.float64)
    if ordered.size < 2:
        return np.inf
    below = np.arange(1, ordered.size)
    departure = np.cumsum(ordered - ordered.mean())[:-1]
    return float(ordered[np.argmax(departure**2 / (below * (ordered.size - below)))])
