"""Rebuilds the shipped SVC, RRC and GPC from the training scenes."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import click
import numpy as np
from rich.progress import track

from scripts.scene_runs import CLEAR_DAY, SceneId, girasol_zip, scenes
from skycam.observation import COLUMNS, SHAPE
from skycam.recordings.model_file import save_model, shipped_folder
from skycam.result import CLOUD
from skycam.training.examples import UNKNOWN, Example
from skycam.training.selection import Selection, select_model
from skycam.vision.classifier.feature_sets import FEATURE_NAMES, FEATURE_SETS
from skycam.vision.classifier.inference import Classifier
from skycam.vision.classifier.model import KINDS, Kind, Model, Recipe
from skycam.vision.segmenter import warm_up

SCENES_EACH, FOLDS = 2, 4
FRAMES = (0, 20, 80, 140, 200, 330)
PIXEL_SHARE = 0.12
HAZE_K = 1.3
"""Taught as clear. Real gaps hold haze of a kelvin or so, and 2 K is where cloud must be found."""
CONTRADICTION_K = (1.0, 2.5)
"""Cloud with less ΔT, or clear sky with more, is an error of the preprocessing. No classifier can
mend it, and fitting to it would only blur every probability, so it is left out."""
SHAPES = ((1, 1), (5, 1), (9, 1), (1, 2), (1, 3))
"""Neighbourhoods and orders, plainest first, that fit in the segmenter's budget of time."""
WORTHWHILE_J = 0.01
"""Smaller gains on the training scenes did not carry over to the real labels."""
NOTES = "Fitted on simulated cloud, over simulated and real clear sky. See the model card."

# Features do not depend on the model, so the segmenter can start from one that knows nothing.
UNFITTED = Model(
    name="unfitted",
    recipe=Recipe(),
    threshold=0.5,
    regulariser=1,
    mean=np.zeros(3, np.float32),
    scale=np.ones(3, np.float32),
    weights=np.zeros(4, np.float32),
)


def examples_from(scene: SceneId, seed: int) -> list[Example]:
    rng, examples = np.random.default_rng(seed), []
    for index, (_, example) in zip(
        range(max(FRAMES) + 1), scene.run(UNFITTED, HAZE_K), strict=False
    ):
        if index in FRAMES:
            labels, excess = example.labels, example.features[FEATURE_NAMES.index("dT")]
            least, most = CONTRADICTION_K
            contradicted = np.where(labels == CLOUD, excess < least, excess > most)
            labels[contradicted | (rng.random(labels.shape) > PIXEL_SHARE)] = UNKNOWN
            examples.append(example._replace(features=example.features.copy()))
    return examples


def holds_at_extremes(model: Model) -> bool:
    """A polynomial can turn round beyond its data; cold must stay clear, and warm stay cloud."""
    features = np.zeros((len(FEATURE_NAMES), *SHAPE), np.float32)
    speed, intensity, excess = (features[plane] for plane in FEATURE_SETS[4])
    speed[:] = np.linspace(0, 8, COLUMNS)  # As far as the flow searches.
    classifier = Classifier(model)
    for kelvin in (-10, -3, 0, 5, 10, 20, 40, 80):
        for coldest in (-0.5, max(kelvin, -0.5)):
            excess[:], intensity[:] = kelvin, np.clip((kelvin - coldest) * 255 / 97, 0, 255)
            if ((classifier.probability(features) > model.threshold) != (kelvin > 0)).any():
                return False
    return True


def best_of(kind: Kind, examples: list[Example], folds: list[int]) -> Selection:
    """Return the plainest model that no other beats by a worthwhile margin."""
    tried = [
        select_model(examples, Recipe(kind, 4, neighbourhood, order), groups=folds)
        for neighbourhood, order in SHAPES
    ]
    for model, j in tried:
        print(f"{model.recipe}: validation J {j:.4f}, λ {model.threshold}", flush=True)
    tried = [each for each in tried if holds_at_extremes(each.model)]
    if not tried:
        raise click.ClickException(f"no {kind} holds at the extremes")
    top = max(j for _, j in tried)
    return next(each for each in tried if each.validation_j > top - WORTHWHILE_J)


@click.command(help=__doc__)
@click.option("--out", type=click.Path(path_type=Path, file_okay=False), default=shipped_folder)
def main(out: Path) -> None:
    girasol_zip(CLEAR_DAY)
    warm_up(UNFITTED)
    chosen = scenes("train", SCENES_EACH)
    with ProcessPoolExecutor() as pool:
        runs = pool.map(examples_from, chosen, range(len(chosen)))
        by_scene = list(track(runs, "Segmenting the scenes", total=len(chosen)))
        examples = [example for scene in by_scene for example in scene]
        folds = [index % FOLDS for index, scene in enumerate(by_scene) for _ in scene]
        best = list(pool.map(partial(best_of, examples=examples, folds=folds), KINDS))
    for model, _ in best:
        save_model(replace(model, notes=NOTES), out / f"{model.name}.json")
        print(f"wrote {model.recipe}")


if __name__ == "__main__":
    main()
