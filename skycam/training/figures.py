"""Pictures for whoever labels frames or judges a model."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray
from PIL import Image

from skycam.files.atomic import atomic_write
from skycam.result import CLEAR, CLOUD, NOT_SKY, Result
from skycam.training.baselines import EXCESS, TEMPERATURE, WARMEST_SKY_K
from skycam.training.evaluation import score_frame, score_frames
from skycam.training.examples import UNKNOWN
from skycam.training.scores import pooled, rates
from skycam.training.stream import LabelledFrame, Segmented

WORST_COUNT = 4
VERDICTS = {
    "clear, right": "#27496d",
    "cloud, right": "#f2f2f2",
    "cloud missed": "#d55e00",
    "false cloud": "#f0c419",
    "not scored": "#8c8c8c",
}


def draw_roc(frames: Sequence[LabelledFrame], path: Path) -> None:
    """Plot the pooled ROC of the model, of T and of ΔT, with each method's working point."""
    labels = np.array([frame.example.labels for frame in frames])
    features = np.array([frame.example.features[[TEMPERATURE, EXCESS]] for frame in frames])
    probability = np.array([frame.result.probability for frame in frames])
    known = labels != UNKNOWN
    curves = (probability, features[:, 0], None, features[:, 1])  # Otsu has no threshold to vary.

    figure = Figure(figsize=(10, 5), layout="constrained")
    whole, corner = figure.subplots(1, 2)
    methods = zip(score_frames(frames).items(), curves, "osD^", strict=True)
    for index, ((name, images), values, marker) in enumerate(methods):
        counts, colour = pooled(images), f"C{index}"
        for axes in whole, corner:
            if values is not None:
                steps = [-np.inf, *np.unique(values[known])]
                sensitivity, specificity = rates(values[known], labels[known] == CLOUD, steps)
                axes.plot(1 - specificity, sensitivity, color=colour, linewidth=1.2)
            label = _literal(f"{name}: J {counts.j:.3f}")
            axes.plot(1 - counts.specificity, counts.sensitivity, marker, color=colour, label=label)
    whole.set(title=f"ROC, pooled over {len(frames)} frames", xlim=(-0.02, 1), ylim=(0, 1.02))
    corner.set(title="Its corner", xlim=(-0.004, 0.2), ylim=(0.8, 1.004))
    for axes in whole, corner:
        axes.set(xlabel="1 − specificity", ylabel="sensitivity")
        axes.grid(alpha=0.3)
    whole.legend(loc="lower right")
    _save(figure, path)


def draw_worst(frames: Sequence[LabelledFrame], path: Path) -> None:
    """Show the frames of lowest J, with the probability and where the mask is wrong."""
    worst = sorted(frames, key=lambda frame: score_frame(frame).j)[:WORST_COUNT]
    figure = Figure(figsize=(14, 2.5 * len(worst) + 0.4), layout="constrained")
    for row, frame in zip(figure.subplots(len(worst), 4, squeeze=False), worst, strict=True):
        result, (_, features, labels) = frame
        _show_temperatures(row[0], row[1], Segmented(result, features))
        _show(
            row[2], _sky_only(result.probability, result), "probability of cloud", "Blues_r", (0, 1)
        )
        called = result.mask == CLOUD
        cases = [labels == UNKNOWN, ~called & (labels == CLOUD), called & (labels == CLEAR)]
        verdicts = np.select(cases, [4, 2, 3], called)
        row[3].imshow(verdicts, cmap=ListedColormap(list(VERDICTS.values())), vmin=0, vmax=4)
        title = fill(" ".join([f"J {score_frame(frame).j:.3f}", *result.flags]), 36)
        row[3].set(xticks=[], yticks=[])
        row[3].set_title(_literal(title), fontsize=10)
    key = [Patch(facecolor=colour, edgecolor="k", label=name) for name, colour in VERDICTS.items()]
    figure.legend(handles=key, loc="outside lower right", ncols=len(key), frameon=False)
    _save(figure, path)


def draw_guide(frame: Segmented, path: Path) -> None:
    """Show a frame large, with a paint program's coordinates, and the present mask's outline."""
    figure = Figure(figsize=(16, 5.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    _show_temperatures(left, right, frame)
    cloud = frame.result.mask == CLOUD
    if cloud.any() and not cloud.all():
        right.contour(cloud, [0.5], colors="cyan", linewidths=0.8)
    right.set_title("dT [K], with the outline of the first guess", fontsize=10)
    for axes in left, right:
        axes.set(xticks=range(0, 80, 10), yticks=range(0, 60, 10))
    _save(figure, path)


def draw_layer(frame: Segmented, path: Path) -> None:
    """Write the raw frame at a label's own size, with its sky stretched over 8 bits."""
    temperature = frame.features[TEMPERATURE]
    levels = np.interp(temperature, _sky_range(temperature, frame.result), (0, 255))
    with atomic_write(path) as temporary:
        Image.fromarray(levels.astype(np.uint8)).save(temporary)


def _show_temperatures(left: Axes, right: Axes, frame: Segmented) -> None:
    result, temperature, excess = frame.result, frame.features[TEMPERATURE], frame.features[EXCESS]
    moment = datetime.fromtimestamp(result.time, UTC)
    title = f"T [K] at {int(result.time)}, {moment:%Y-%m-%d %H:%M} UTC"
    _show(left, temperature, title, "inferno", _sky_range(temperature, result))
    _show(
        right,
        _sky_only(excess, result),
        "dT [K]",
        "magma",
        (-1, max(_sky_range(excess, result)[1], 5)),
    )


def _sky_only(values: NDArray[np.float32], result: Result) -> NDArray[np.float32]:
    return np.where(result.mask == NOT_SKY, np.nan, values)


def _sky_range(values: NDArray[np.float32], result: Result) -> tuple[float, float]:
    sky = values[(result.mask != NOT_SKY) & (values < WARMEST_SKY_K)]
    low, high = np.percentile(sky if sky.size else values, (0.5, 99))
    return float(low), float(max(high, low + 1))


def _show(
    axes: Axes, values: NDArray[np.float32], title: str, colours: str, limits: tuple[float, float]
) -> None:
    image = axes.imshow(values, cmap=colours, vmin=limits[0], vmax=limits[1])
    axes.set(xticks=[], yticks=[], facecolor=VERDICTS["not scored"])
    axes.set_title(title, fontsize=10)
    axes.figure.colorbar(image, ax=axes, pad=0.02)


def _literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as a formula."""
    return text.replace("$", r"\$")


def _save(figure: Figure, path: Path) -> None:
    with atomic_write(path) as temporary:
        figure.savefig(temporary, dpi=100)
