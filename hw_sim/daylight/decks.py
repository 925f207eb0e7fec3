"""A flat deck of cloud at a real height, which drifts, veers, changes shape and waxes or wanes."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numba
import numpy as np

from hw_sim.sky.clouds import SIZE, fractal
from hw_sim.sky.radiometry import Field

Span = tuple[float, float]
LOWEST_SINE = 0.08
"""Nearer the horizon than this, the deck is taken to curve down with the Earth."""


@dataclass(frozen=True)
class Kind:
    """Ranges from which a deck draws its own nature."""

    height_m: Span
    wind_m_s: Span
    cover: Span
    optical_depth: Span
    """In visible light, one standard deviation inside the cloud's edge."""
    cell_m: Span
    """The finest detail. Clouds are some tens of cells across."""
    lifetime_s: Span
    """Of the large shapes. The small ones last a third as long."""
    stretch: Span = (1, 1.5)
    ripples: Span = (0, 0)
    swell: Span = (0, 0.3)
    """How far the cloud's edge advances and retreats with time, in standard deviations."""
    texture: Span = (0.6, 1)
    """The weight of single clouds. The rest is banks ten times as wide, which may lag the wind."""
    is_ice: bool = False


class Deck:
    def __init__(self, rng: np.random.Generator, kind: Kind, heading: float) -> None:
        """`heading` is where the wind blows to, in radians clockwise from north."""
        self.height_m, self.is_ice = rng.uniform(*kind.height_m), kind.is_ice
        self._speed, self._heading = rng.uniform(*kind.wind_m_s), heading
        self._veer = rng.normal(0, 0.15) / 3600
        self._cell_m, self._lifetime_s = rng.uniform(*kind.cell_m), rng.uniform(*kind.lifetime_s)
        self._depth = _log_uniform(rng, kind.optical_depth)
        self._edge = NormalDist().inv_cdf(1 - rng.uniform(*kind.cover))
        self._sharpness = rng.uniform(1, 1.8)
        self._swell, self._swell_s = rng.uniform(*kind.swell), rng.uniform(1500, 5000)
        self._phase, grain = rng.uniform(0, 2 * np.pi, 2)
        self._grain = np.exp(1j * grain)
        stretch, detail = rng.uniform(*kind.stretch), rng.uniform(0.15, 0.5)
        self._large = _two_shapes(rng, rng.uniform(12, 70), stretch) * np.sqrt(1 - detail**2)
        self._small = _two_shapes(rng, rng.uniform(2, 6), stretch) * detail
        self._ripples, self._ripple_cells = rng.uniform(*kind.ripples), rng.uniform(5, 16)
        self._texture, self._bank_size = _log_uniform(rng, kind.texture), rng.uniform(5, 16)
        self._bank_pace, self._grit = min(rng.uniform(0, 2), 1), rng.uniform(0, 0.6)

    def wind(self, time: float) -> complex:
        """Return the velocity [m/s] as east + i·north."""
        return complex(1j * self._speed * np.exp(-1j * (self._heading + self._veer * time)))

    def optical_depth(self, rays: Field, time: float) -> Field:
        """Return the vertical optical depth, in visible light, where rays meet the deck."""
        met = self.height_m * (rays[0] + 1j * rays[1]) / np.maximum(rays[2], LOWEST_SINE)
        to_cells, blown = self._grain / self._cell_m, self.wind(time / 2) * time
        place = (met - blown) * to_cells
        bank = _sample(
            self._large, (met - self._bank_pace * blown) * to_cells / self._bank_size + 99
        )
        large, small = _sample(self._large, place), _sample(self._small, place)
        grit = self._grit * _sample(self._small, 2.3j * place)
        # Turning between two independent shapes changes the cloud and keeps its variance.
        age = time / self._lifetime_s
        turn = np.exp(1j * age)
        waves = self._ripples * np.sin(2 * np.pi * place.imag / self._ripple_cells + 2 * large.imag)
        # Cloud is rough in some parts and smooth in others.
        rough = (waves + (small * turn**3 + grit * turn**6).real) * np.exp(0.5 * bank.imag - 0.2)
        near = self._texture * ((large * turn).real + rough)
        shape = near + np.sqrt(1 - self._texture**2) * (bank * np.exp(0.4j * age)).real
        edge = self._edge + self._swell * np.sin(2 * np.pi * time / self._swell_s + self._phase)
        inside = np.maximum(shape - edge, 0) / max(1, -self._edge)
        return np.asarray(self._depth * inside**self._sharpness)


def _log_uniform(rng: np.random.Generator, span: Span) -> float:
    return float(np.exp(rng.uniform(*np.log(span))))


def _two_shapes(rng: np.random.Generator, scale: float, stretch: float) -> Field:
    return np.asarray(fractal(rng, scale, stretch) + 1j * fractal(rng, scale, stretch))


def _sample(shapes: Field, place: Field) -> Field:
    return np.asarray(_between_cells(shapes, np.ravel(place))).reshape(np.shape(place))


def _bilinear(shapes: Field, places: Field) -> Field:
    values = np.empty_like(places)
    for k, place in enumerate(places):
        left, top = math.floor(place.real), math.floor(place.imag)
        across, down = place.real - left, place.imag - top
        first, second = left % SIZE, (left + 1) % SIZE
        above, below = shapes[top % SIZE], shapes[(top + 1) % SIZE]
        upper = above[first] + across * (above[second] - above[first])
        lower = below[first] + across * (below[second] - below[first])
        values[k] = upper + down * (lower - upper)
    return values


_between_cells = numba.njit(cache=True)(_bilinear)
