"""A labelled feature stack, which is all that fitting needs to know about a frame."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skycam.errors import SkycamError
from skycam.result import CLEAR, CLOUD

UNKNOWN = 255
CLASSES = {CLEAR: "clear", CLOUD: "cloud"}


class Example(NamedTuple):
    time: float
    """Unix seconds."""
    features: NDArray[np.float32]
    """(planes, 60, 80): a copy of the segmenter's feature stack."""
    labels: NDArray[np.uint8]
    """(60, 80): 0 clear, 1 cloud, and 255 for a pixel that is unknown or is not sky."""


def require_both_classes(labels: Sequence[NDArray[np.uint8]], what: str) -> None:
    """Raise unless these label images hold both clear sky and cloud. `what` names them."""
    for value, name in CLASSES.items():
        if not any((image == value).any() for image in labels):
            raise SkycamError(f"{what} have no sky labelled {name}; both classes are needed")


def training_count(count: int, test_count: int | None = None) -> int:
    """Return how many images to train on, when the latest (by default, 5 in 12) are the test."""
    if test_count is None:
        test_count = round(count * 5 / 12)
    if count - test_count < 2:
        raise SkycamError(
            f"{count} labelled images, less {test_count} kept for the test, leave too few"
            " to train on: at least 2 are needed"
        )
    return count - test_count
