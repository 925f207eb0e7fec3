"""A fitted classifier, as plain numbers. Importing this does not import numba."""

from dataclasses import dataclass
from math import comb
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skycam.vision.classifier.expansion import NEIGHBOURHOODS, ORDERS
from skycam.vision.classifier.feature_sets import FEATURE_SETS

Kind = Literal["rrc", "svc", "gpc"]
KINDS: tuple[Kind, ...] = ("rrc", "svc", "gpc")
MAX_NAME_LENGTH = 64


@dataclass(frozen=True, slots=True)
class Recipe:
    """What is chosen before fitting: one cell of the paper's Table 1."""

    kind: Kind = "svc"
    feature_set: int = 4
    """1 to 4 for the paper's x¹ to x⁴, and 5 for x⁵."""
    neighbourhood: int = 1
    """Pixels: 1, 5 or 9."""
    order: int = 1
    """Of the polynomial expansion: 1 to 3."""

    def __post_init__(self) -> None:
        for what, value, allowed in (
            ("kind", self.kind, KINDS),
            ("feature_set", self.feature_set, tuple(FEATURE_SETS)),
            ("neighbourhood", self.neighbourhood, tuple(NEIGHBOURHOODS)),
            ("order", self.order, ORDERS),
        ):
            if value not in allowed:
                raise ValueError(f"{what} is {value!r}, not one of {', '.join(map(str, allowed))}")

    def __str__(self) -> str:
        shape = f"x{self.feature_set}, {self.neighbourhood} px, order {self.order}"
        return f"{self.kind.upper()} on {shape}"

    @property
    def planes(self) -> list[int]:
        """The planes of the feature stack that are used."""
        return list(FEATURE_SETS[self.feature_set])

    @property
    def dimension(self) -> int:
        """The length of a pixel's vector before the expansion."""
        return len(self.planes) * self.neighbourhood

    @property
    def term_count(self) -> int:
        """Its length after the expansion."""
        return comb(self.dimension + self.order, self.order)


class Calibration(NamedTuple):
    """Turns a score into the log odds of cloud: slope · (score − centre)."""

    centre: float = 0.0
    slope: float = 1.0
    per_kelvin: float = 0.0
    """What a kelvin of ΔT adds to the log odds. It carries ΔT's uncertainty into them."""


UNCALIBRATED = Calibration()


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Model:
    """Everything that turns features into a probability of cloud, and that into a verdict."""

    name: str
    recipe: Recipe
    threshold: float
    """The virtual prior λ: a pixel is cloud when its probability exceeds it."""
    regulariser: float
    """As fitted: γ for RRC, C for SVC, the prior's variance for GPC. Inference does not use it."""
    mean: NDArray[np.float32]
    scale: NDArray[np.float32]
    """Each feature is standardised as (value − mean) / scale, alike for every neighbour."""
    weights: NDArray[np.float32]
    """One for each of `expansion.terms`."""
    covariance_root: NDArray[np.float32] | None = None
    """GPC only: the lower triangular R for which the weights' posterior covariance is RᵀR."""
    calibration: Calibration = UNCALIBRATED
    notes: str = ""
    """What it was fitted on, for people to read."""

    def __post_init__(self) -> None:
        if not (0 < len(self.name) <= MAX_NAME_LENGTH and self.name.isprintable()):
            raise ValueError(f"name must be 1 to {MAX_NAME_LENGTH} printable characters")
        if not 0 < self.threshold < 1:
            raise ValueError(f"threshold is {self.threshold}, not between 0 and 1")
        if (self.covariance_root is None) == (self.recipe.kind == "gpc"):
            raise ValueError("a GPC needs a covariance_root, and no other kind has one")
        features, terms = len(self.recipe.planes), self.recipe.term_count
        self._check("mean", self.mean, (features,))
        self._check("scale", self.scale, (features,))
        self._check("weights", self.weights, (terms,))
        if self.covariance_root is not None:
            self._check("covariance_root", self.covariance_root, (terms, terms))
        centre, slope, per_kelvin = self.calibration
        if not (abs(centre) < 1e6 and 0 < slope < 1e6 and 0 <= per_kelvin < 1e6):
            raise ValueError("the calibration's slope must be positive, and its numbers finite")
        if (self.scale <= 0).any():
            raise ValueError("scale must be positive")

    def _check(self, what: str, values: NDArray[np.float32], shape: tuple[int, ...]) -> None:
        if values.shape != shape:
            raise ValueError(f"{what} has length {len(values)}, but {self.recipe} needs {shape[0]}")
        if not np.isfinite(values).all():
            raise ValueError(f"{what} holds a number that is not finite")
