"""Scores published masks against labels, beside the baselines."""

from collections import defaultdict
from collections.abc import Sequence

from skycam.result import CLOUD, NOT_SKY
from skycam.training.baselines import baselines
from skycam.training.scores import Confusion, confusion
from skycam.training.stream import LabelledFrame


def score_frame(frame: LabelledFrame) -> Confusion:
    return confusion(frame.result.mask == CLOUD, frame.example.labels)


def score_frames(frames: Sequence[LabelledFrame]) -> dict[str, list[Confusion]]:
    """Return each frame's counts, for the model and then for each baseline, by name."""
    scores = defaultdict(list)
    for frame in frames:
        result, example = frame
        scores[f"model {result.model}"].append(score_frame(frame))
        for name, called_cloud in baselines(example.features, result.mask != NOT_SKY).items():
            scores[name].append(confusion(called_cloud, example.labels))
    return dict(scores)


def as_records(frames: Sequence[LabelledFrame], fitted: range) -> list[dict[str, object]]:
    """Return a row of a CSV file for each frame and method. `fitted` is the model's span."""
    return [
        {
            "time": int(frame.result.time),
            "method": method,
            "j": round(counts.j, 4),
            "sensitivity": round(counts.sensitivity, 4),
            "specificity": round(counts.specificity, 4),
            **counts._asdict(),
            "flags": " ".join(frame.result.flags),
            "in_training_span": int(int(frame.result.time) in fitted),
        }
        for method, images in score_frames(frames).items()
        for frame, counts in zip(frames, images, strict=True)
    ]
