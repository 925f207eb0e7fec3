import numpy as np

from scripts.forecast_training import Examples, fit, layers_of
from skycam.forecast import inputs as at
from skycam.forecast.network import (
    ABOVE,
    BEAM,
    BELOW,
    INDEX,
    LEAST,
    MOST,
    OUTPUTS,
    SHADE,
    TERMS,
    WIDTH_UNIT,
    evaluate,
)
from skycam.forecast.weights import WEIGHTS
from skycam.vision.jit import kernel


def evaluated(rows, weights):
    outputs = np.empty((len(rows), OUTPUTS))
    kernel(evaluate)(rows, weights, 0, len(rows), outputs)
    return outputs


def test_the_kernel_is_a_plain_network():
    rows = np.random.default_rng(0).normal(0.2, 0.15, (40, at.INPUTS)).astype(np.float32)
    rows[:, at.HAS_READING] = np.arange(40) % 2
    raw, layers = rows, layers_of(WEIGHTS)
    for layer in layers:
        raw = (raw if layer is layers[0] else np.maximum(raw, 0)) @ layer[1:] + layer[0]
    widths = WIDTH_UNIT * np.exp(np.minimum(raw[:, [BELOW, ABOVE]], 3))
    says = LEAST + (MOST - LEAST) / (1 + np.exp(-raw[:, OUTPUTS:]))
    present = np.where(rows[:, at.HAS_READING], rows[:, at.MEASURED], max(raw[0, INDEX], 0))
    index = np.r_[raw[0, INDEX], (present + np.sum(says * rows[:, TERMS], axis=1))[1:]].clip(0)
    chances = 1 / (1 + np.exp(-raw[:, [BEAM, SHADE]]))
    expected = np.column_stack([index, widths, chances])
    np.testing.assert_allclose(evaluated(rows, WEIGHTS), expected, rtol=1e-3, atol=1e-4)


def test_fitting_finds_a_known_mean_and_its_quantiles():
    rng = np.random.default_rng(0)
    rows = np.zeros((20_000, at.INPUTS), np.float32)
    clearing = rows[:, at.BELT_CLEARING] = rng.uniform(-0.5, 0.5, len(rows)).astype(np.float32)
    rows[1:, at.LEAD], present = 1, np.full_like(clearing, 0.7)
    index = (present + 0.4 * clearing + rng.normal(0, 0.05, len(rows))).astype(np.float32)
    weights = fit(
        Examples(rows, present, present, index, index, clearing + 0.5, present / 7), steps=2500
    )
    outputs = evaluated(rows, weights)
    assert np.abs(outputs[:, INDEX] - present - 0.4 * clearing).mean() < 0.015
    np.testing.assert_allclose(outputs[:, [BELOW, ABOVE]].mean(axis=0), 1.28 * 0.05, rtol=0.25)
    assert np.abs(outputs[:, BEAM] - 0.5 - clearing).mean() < 0.04
    assert np.mean((outputs[:, SHADE] > 0.5) == (clearing < 0)) > 0.95
