"""What a Lepton 3.5 sees of a scene that was drawn for a 2.5."""

import numpy as np

from skycam.observation import Frame

SCALE = 83 / 147  # the two focal lengths, each in its own pixels
CLIP = 42_315  # unknown on a real 3.5, so here it differs from the 2.5's on purpose


def _weights(size: int) -> np.ndarray:
    """Return a matrix that interpolates along one axis. The scene's edge fills the wider view."""
    places = (np.arange(2 * size) - (size - 0.5)) * SCALE + (size - 1) / 2
    distances = abs(places.clip(0, size - 1)[:, None] - np.arange(size))
    return np.asarray(np.maximum(1 - distances, 0))


_DOWN, _ACROSS = _weights(60), _weights(80).T


def through_wide_lens(frame: Frame) -> Frame:
    """Return 120×160 pixels. The fourth power stands for radiance."""
    blended = _DOWN @ frame.astype(float) ** 4 @ _ACROSS
    return np.asarray(np.minimum(np.sqrt(np.sqrt(blended)), CLIP).round(), np.uint16)
