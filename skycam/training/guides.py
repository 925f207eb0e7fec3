"""Pictures of a frame for whoever labels it.

Pillow draws them: matplotlib takes half a second to lay one out, and there may be thousands.
"""

from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from skycam.exports.drawing import font
from skycam.observation import COLUMNS, ROWS
from skycam.result import CLOUD, NOT_SKY, Result
from skycam.training.baselines import EXCESS, TEMPERATURE, WARMEST_SKY_K

NO_VALUE = "#8c8c8c"
ZOOM, MARGIN, SCALE_WIDTH, TEXT = 8, 36, 16, 14
WIDTH, HEIGHT = COLUMNS * ZOOM, ROWS * ZOOM
PANEL_WIDTH = WIDTH + 3 * MARGIN


class Panel(NamedTuple):
    """One quantity over the frame, and how to colour it."""

    values: NDArray[np.float32]
    title: str
    colours: str
    """The name of a matplotlib colour map."""
    limits: tuple[float, float]

    def shares(self) -> NDArray[np.float64]:
        """Return each pixel's place between the limits, from 0 to 1."""
        return np.interp(self.values, self.limits, (0, 1))


def temperature_panels(result: Result, features: NDArray[np.float32]) -> tuple[Panel, Panel]:
    """Return T and ΔT, each stretched over the sky's own range."""
    temperature, excess = features[TEMPERATURE], features[EXCESS]
    moment = datetime.fromtimestamp(result.time, UTC)
    title = f"T [K] at {int(result.time)}, {moment:%Y-%m-%d %H:%M} UTC"
    most = max(_sky_range(excess, result)[1], 5)
    return (
        Panel(temperature, title, "inferno", _sky_range(temperature, result)),
        Panel(sky_only(excess, result), "dT [K]", "magma", (-1, most)),
    )


def sky_only(values: NDArray[np.float32], result: Result) -> NDArray[np.float32]:
    return np.where(result.mask == NOT_SKY, np.nan, values)


def layer(result: Result, features: NDArray[np.float32]) -> Image.Image:
    """Return the raw frame at a label's own size, with its sky stretched over 8 bits."""
    temperature, _ = temperature_panels(result, features)
    return Image.fromarray((255 * temperature.shares()).astype(np.uint8))


def view(result: Result, features: NDArray[np.float32]) -> Image.Image:
    """Return T and ΔT large, with a paint program's coordinates and the mask's outline."""
    temperature, excess = temperature_panels(result, features)
    excess = excess._replace(title=f"{excess.title}, with the outline of the first guess")
    picture = Image.new("RGB", (2 * PANEL_WIDTH, HEIGHT + 2 * MARGIN), "white")
    _draw_panel(picture, temperature, MARGIN)
    _draw_panel(picture, excess, PANEL_WIDTH + MARGIN)
    cloud = (result.mask == CLOUD).repeat(ZOOM, 0).repeat(ZOOM, 1)
    edge = np.diff(cloud, axis=0, prepend=cloud[:1]) | np.diff(cloud, prepend=cloud[:, :1])
    picture.paste("cyan", (PANEL_WIDTH + MARGIN, MARGIN), Image.fromarray(edge))
    return picture


def _draw_panel(picture: Image.Image, panel: Panel, left: int) -> None:
    colours, draw = colormaps[panel.colours].with_extremes(bad=NO_VALUE), ImageDraw.Draw(picture)
    right, bottom = left + WIDTH + SCALE_WIDTH // 2, MARGIN + HEIGHT

    def paste(shares: NDArray[np.float64], x: int, width: int) -> None:
        small = Image.fromarray(colours(shares, bytes=True))
        picture.paste(small.resize((width, HEIGHT), Image.Resampling.NEAREST), (x, MARGIN))

    def write(text: str, x: float, y: float, anchor: str) -> None:
        draw.text((x, y), text, "black", font(TEXT), anchor)

    paste(panel.shares(), left, WIDTH)
    write(panel.title, left + WIDTH / 2, MARGIN / 2, "mm")
    for column in range(0, COLUMNS, 10):
        x = left + (column + 0.5) * ZOOM
        draw.line((x, bottom, x, bottom + 3), "black")
        write(str(column), x, bottom + 7, "mt")
    for row in range(0, ROWS, 10):
        y = MARGIN + (row + 0.5) * ZOOM
        draw.line((left - 4, y, left - 1, y), "black")
        write(str(row), left - 7, y, "rm")

    paste(np.linspace(1, 0, HEIGHT)[:, None], right, SCALE_WIDTH)
    low, high = panel.limits
    for kelvin in MaxNLocator(8, steps=[1, 2, 5]).tick_values(low, high):
        if low <= kelvin <= high:
            y = bottom - HEIGHT * (kelvin - low) / (high - low)
            draw.line((right + SCALE_WIDTH, y, right + SCALE_WIDTH + 3, y), "black")
            write(f"{kelvin:g}", right + SCALE_WIDTH + 6, y, "lm")


def _sky_range(values: NDArray[np.float32], result: Result) -> tuple[float, float]:
    sky = values[(result.mask != NOT_SKY) & (values < WARMEST_SKY_K)]
    low, high = np.percentile(sky if sky.size else values, (0.5, 99))
    return float(low), float(max(high, low + 1))
