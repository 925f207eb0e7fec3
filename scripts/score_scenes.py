"""Scores the shipped models on the test scenes, which nothing was fitted on. Prints Markdown."""

from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import click
import numpy as np
from rich.console import Console
from rich.progress import track

from scripts.scene_runs import CLEAR_DAY, SceneId, girasol_zip, scenes
from skycam.recordings.model_file import load_model
from skycam.result import CLOUD, NOT_SKY
from skycam.training.baselines import baselines
from skycam.training.scores import Confusion, confusion, pooled
from skycam.vision.classifier.inference import Classifier
from skycam.vision.classifier.model import KINDS
from skycam.vision.segmenter import warm_up

DEFAULT, FIRST, AT_SUN = "default", "first 3 frames", "`sun_covered`, on every frame"
RIVAL_EVERY = 8
"""The other models and the baselines are scored on one frame in this many."""

Scores = dict[str, Confusion]


def score(scene: SceneId) -> Scores:
    models = [load_model(kind) for kind in KINDS]
    rivals = [(model, Classifier(model)) for model in models]
    counts = defaultdict(list)
    for index, (result, (_, features, labels)) in enumerate(scene.run(load_model())):
        calls = {DEFAULT: result.mask == CLOUD}
        if index < 3:
            calls[FIRST] = calls[DEFAULT]
        if index % RIVAL_EVERY == RIVAL_EVERY // 2:
            calls |= baselines(features, result.mask != NOT_SKY)
            for model, classifier in rivals:
                calls[model.name.upper()] = classifier.probability(features) > model.threshold
        at_sun = round(result.sun_row), round(result.sun_column)
        counts[AT_SUN].append(confusion(np.array([result.sun_covered]), labels[at_sun][None]))
        for name, called in calls.items():
            counts[name].append(confusion(called, labels))
    return {name: pooled(each) for name, each in counts.items()}


def family_row(scores: dict[SceneId, Scores]) -> list[str]:
    def j(name: str, *kinds: bool) -> str:
        return (
            f"{pooled(s[name] for scene, s in scores.items() if scene.is_composite in kinds).j:.3f}"
        )

    worst = min(each[DEFAULT].j for each in scores.values())
    both = False, True
    return [j(DEFAULT, *both), j(DEFAULT, False), j(DEFAULT, True), f"{worst:.2f}", j(FIRST, *both)]


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|")
    print()


@click.command(help=__doc__)
@click.option("--each", default=30, help="Simulated scenes, and composites, from each family.")
def main(each: int) -> None:
    girasol_zip(CLEAR_DAY)
    warm_up(load_model("gpc"))
    chosen = scenes("test", each)
    with ProcessPoolExecutor() as pool:
        runs = track(pool.map(score, chosen), total=len(chosen), console=Console(stderr=True))
        scores = dict(zip(chosen, runs, strict=True))

    families = dict.fromkeys(scene.family for scene in chosen)
    print_table(
        ["Family", "J", "Simulated", "Composite", "Worst scene", "First 3 frames"],
        [
            [name, *family_row({k: v for k, v in scores.items() if k.family == name})]
            for name in families
        ],
    )
    rivals = [name for name in scores[chosen[0]] if name not in (DEFAULT, FIRST)]
    totals = {name: pooled(each[name] for each in scores.values()) for name in rivals}
    print_table(
        ["Rule", "J", "Sensitivity", "Specificity"],
        [
            [name, *(f"{value:.4f}" for value in (c.j, c.sensitivity, c.specificity))]
            for name, c in totals.items()
        ],
    )


if __name__ == "__main__":
    main()
