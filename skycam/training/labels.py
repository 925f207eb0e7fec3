"""Labels on disk: one PNG a frame, named by its time, as any paint program may have saved it.

Black is clear, white is cloud, and mid-grey or transparent is unknown. An image that holds the
value 1 is read as a mask is: 0 clear, 1 cloud, 255 unknown.
"""

import re
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL.PngImagePlugin import PngImageFile, PngInfo

from skycam.errors import FileError
from skycam.files.atomic import atomic_write
from skycam.observation import COLUMNS, ROWS
from skycam.result import CLEAR, CLOUD
from skycam.training.examples import UNKNOWN

VERSION = 1
GUIDES = "guides"
"""The folder, among the labels, of pictures to label by and of copies of the first guesses."""
MAX_ENLARGEMENT = 16
MAX_BYTES = 20_000_000
BLACK, GREY, WHITE = 0, 128, 255
TOLERANCE = 8
"""How far from mid-grey or white a pixel may be, as programs differ in their swatches."""

_VERSION_KEY, _GUESS_KEY = "skycam label version", "skycam first guess"
_NAME = re.compile(r"(\d{9,10})(?:\.\d+)?(?:[ _-]?IR)?(?:[ _-]?(?:label|mask))?", re.I | re.ASCII)
_OTHER_IMAGES = (".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp")
_ADVICE = "use only black, white and mid-grey, with a pencil that does not smooth its edges"


class Label(NamedTuple):
    path: Path
    classes: NDArray[np.uint8]
    """(60, 80): 0 clear, 1 cloud, 255 unknown."""
    white_means: int | None
    """The class that this file's white pixels were read as; None if that was beyond doubt."""
    uncorrected: bool | None
    """Whether it is still the first guess that was exported; None if there is no record of one."""


def label_files(folder: Path) -> dict[int, Path]:
    """Return the labels directly in a folder, by the whole Unix second of their frames."""
    try:
        files = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise FileError(folder, error.strerror or str(error)) from None
    found: dict[int, Path] = {}
    for path in files:
        name = _NAME.fullmatch(path.stem)
        if name and path.suffix.lower() in _OTHER_IMAGES:
            raise FileError(path, "is not a PNG; save it as one, and remove this file")
        if path.suffix.lower() != ".png":
            continue
        if not name:
            raise FileError(path, "is not named by a frame's Unix time, like 1515426450.png")
        if (first := found.setdefault(int(name[1]), path)) != path:
            raise FileError(path, f"labels the same frame as {first.name}; keep one of them")
    return dict(sorted(found.items()))


def read_labels(folder: Path) -> dict[int, Label]:
    """Read a folder of labels, by the whole Unix second of their frames."""
    labels = {
        time: _beside_guess(read_label(path), time) for time, path in label_files(folder).items()
    }
    if not labels:
        raise FileError(folder, "holds no labels, which are named like 1515426450.png")
    by_white = {label.white_means: label.path for label in labels.values()}
    if CLOUD in by_white and UNKNOWN in by_white:
        raise FileError(
            by_white[CLOUD],
            f"is ambiguous: its 255 may be cloud, or unknown as in {by_white[UNKNOWN].name};"
            " mark unknown pixels as 128 throughout the set",
        )
    return labels


def read_label(path: Path) -> Label:
    """Read one label. Where it is enlarged, a pixel takes the class of most of its square."""
    pixels, notes = _decode(path)
    level, alpha = pixels[..., 1], pixels[..., 3]
    opaque = alpha == 255
    _refuse(path, pixels, ~opaque & (alpha > 0), "half transparent")
    _refuse(path, pixels, opaque & (np.ptp(pixels[..., :3], axis=-1) > TOLERANCE), "coloured")
    black, one = opaque & (level == BLACK), opaque & (level == 1)
    grey, white = opaque & (abs(level - GREY) <= TOLERANCE), opaque & (level >= WHITE - TOLERANCE)
    _refuse(path, pixels, opaque & ~(black | one | grey | white), "another shade of grey")
    if one.any() and white.any() and grey.any():
        raise FileError(path, f"is ambiguous: it holds 1, mid-grey and white; {_ADVICE}")

    cloud = one if one.any() else white
    classes = np.full((ROWS, COLUMNS), UNKNOWN, np.uint8)
    for value, painted in ((CLEAR, black), (CLOUD, cloud)):
        squares = painted.reshape(ROWS, -1, COLUMNS, len(painted) // ROWS)
        classes[squares.mean(axis=(1, 3)) > 0.5] = value
    if (classes == UNKNOWN).all():
        raise FileError(path, "marks no pixel as clear or as cloud")

    white_means = None
    if white.any() and one.any():
        white_means = UNKNOWN
    elif white.any() and not grey.any() and _VERSION_KEY not in notes:
        white_means = CLOUD
    uncorrected = notes[_GUESS_KEY] == _fingerprint(classes) if _GUESS_KEY in notes else None
    return Label(path, classes, white_means, uncorrected)


def write_label(classes: NDArray[np.uint8], path: Path, *, first_guess: bool = False) -> None:
    """Write 0 (clear), 1 (cloud) and 255 (unknown) as black, white and mid-grey."""
    levels = np.select([classes == CLEAR, classes == CLOUD], [BLACK, WHITE], GREY)
    notes = PngInfo()
    notes.add_text(_VERSION_KEY, str(VERSION))
    if first_guess:
        notes.add_text(_GUESS_KEY, _fingerprint(classes))
    with atomic_write(path) as temporary:
        Image.fromarray(levels.astype(np.uint8)).save(temporary, pnginfo=notes, optimize=True)


def write_first_guess(mask: NDArray[np.uint8], folder: Path, time: int) -> None:
    """Write a mask as a label to be corrected, and a copy by which to tell whether it was."""
    for path in _guess_path(folder, time), folder / f"{time}.png":
        write_label(mask, path, first_guess=True)


def _guess_path(folder: Path, time: int) -> Path:
    return folder / GUIDES / f"{time}-guess.png"


def _beside_guess(label: Label, time: int) -> Label:
    """Most paint programs drop a PNG's text when they save it, and with that the guess's mark."""
    try:
        guess = read_label(_guess_path(label.path.parent, time))
    except FileError:  # The guides are the user's to delete.
        return label
    return label._replace(uncorrected=np.array_equal(label.classes, guess.classes))


def _fingerprint(classes: NDArray[np.uint8]) -> str:
    return f"{zlib.crc32(classes.tobytes()):08x}"


def _decode(path: Path) -> tuple[NDArray[np.int32], dict[str, str]]:
    """Return 8-bit RGBA, whatever the PNG's own form, and its text."""
    try:
        if not path.is_file() or path.stat().st_size > MAX_BYTES:
            raise FileError(path, f"is not a file within the limit of {MAX_BYTES // 10**6} MB")
        with PngImageFile(path) as image:
            _check_size(path, *image.size)
            image.verify()  # Loading alone does not check the pixels' checksum.
        with PngImageFile(path) as image:
            notes = dict(image.text)
            shallow = _to_8_bits(path, image) if image.mode.startswith("I") else image
            pixels = np.array(shallow.convert("RGBA"), np.int32)
    except (OSError, SyntaxError, ValueError, IndexError) as error:
        raise FileError(path, f"cannot be read as a PNG: {error}") from None
    if (version := notes.get(_VERSION_KEY, str(VERSION))) != str(VERSION):
        raise FileError(path, f"is a label of version {version[:9]!r}; upgrade skycam to read it")
    return pixels, notes


def _check_size(path: Path, width: int, height: int) -> None:
    times = width // COLUMNS
    if (width, height) != (times * COLUMNS, times * ROWS) or times > MAX_ENLARGEMENT:
        raise FileError(
            path,
            f"is {width}×{height} pixels; labels are {COLUMNS}×{ROWS},"
            f" or up to {MAX_ENLARGEMENT} whole times that",
        )


def _to_8_bits(path: Path, image: Image.Image) -> Image.Image:
    """Scale 16-bit grey down, unless it just holds 8-bit numbers."""
    values = np.array(image)
    if values.min() > 255 and values.max() < 60_000 and np.unique(values).size > 3:
        raise FileError(path, "looks like a thermal frame, not a label")
    levels = (values if values.max() <= 255 else values >> 8).astype(np.uint8)
    alpha = np.where(values == image.info.get("transparency", -1), 0, 255).astype(np.uint8)
    return Image.fromarray(np.dstack([levels, alpha]))


def _refuse(path: Path, pixels: NDArray[np.int32], wrong: NDArray[np.bool_], what: str) -> None:
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        example = f"RGBA {tuple(pixels[row, column].tolist())} at x={column}, y={row}"
        raise FileError(
            path, f"is ambiguous: {wrong.sum()} pixels are {what}, such as {example}; {_ADVICE}"
        )
