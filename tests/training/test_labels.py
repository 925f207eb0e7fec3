import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageFilter
from PIL.PngImagePlugin import PngInfo

from skycam.errors import FileError
from skycam.training.labels import read_label, read_labels, write_label

VERSION_1 = Path(__file__).with_name("version_1") / "1515426450.png"
BINARY = (np.add.outer(np.arange(60), np.arange(80)) > 50).astype(np.uint8)
TRUTH = BINARY.copy()
TRUTH[50:] = 255


def painted(clear, cloud, unknown=None, dtype=np.uint8):
    classes = BINARY if unknown is None else np.minimum(TRUTH, 2)
    return Image.fromarray(np.array([clear, cloud, unknown or clear], dtype)[classes])


def with_palette(image, colours, **info):
    image.putpalette(np.ravel(colours).tolist())
    image.info.update(info)
    return image


def saved(image, folder, name="1515426450.png", **options):
    image.save(folder / name, **options)
    return folder / name


BLACK, WHITE, GREY = (0, 0, 0), (255, 255, 255), (127, 127, 127)
WITHOUT_UNKNOWN = {
    "0/1": painted(0, 1),
    "0/255": painted(0, 255),
    "1-bit": painted(0, 255).convert("1"),
    "RGB 0/1": painted(0, 1).convert("RGB"),
    "16-bit 0/1": painted(0, 1, dtype=np.uint16),
    "palette, white first": with_palette(painted(1, 0), [WHITE, BLACK]),
}
WITH_UNKNOWN = {
    "grey": painted(0, 255, 128),
    "mask": painted(0, 1, 255),
    "0/1 and grey": painted(0, 1, 128),
    "RGB": painted(BLACK, (254, 255, 253), GREY),
    "opaque RGBA": painted(BLACK, WHITE, GREY).convert("RGBA"),
    "erased RGBA": painted((*BLACK, 255), (*WHITE, 255), (200, 0, 0, 0)),
    "erased grey": painted((0, 255), (255, 255), (255, 0)),
    "palette": with_palette(painted(2, 0, 1), [WHITE, GREY, BLACK]),
    "erased palette": with_palette(painted(0, 1, 2), [BLACK, WHITE, BLACK], transparency=2),
    "16-bit": painted(0, 65535, 32768, np.uint16),
    "enlarged": painted(0, 255, 128).resize((640, 480), Image.Resampling.NEAREST),
}


@pytest.mark.parametrize("form", WITHOUT_UNKNOWN | WITH_UNKNOWN)
def test_what_paint_programs_save(form, tmp_path):
    label = read_label(saved((WITHOUT_UNKNOWN | WITH_UNKNOWN)[form], tmp_path))
    assert np.array_equal(label.classes, TRUTH if form in WITH_UNKNOWN else BINARY)


def test_version_1_still_opens_and_a_newer_one_is_refused(tmp_path):
    assert np.array_equal(read_label(VERSION_1).classes, TRUTH)
    notes = PngInfo()
    notes.add_text("skycam label version", "2")
    with pytest.raises(FileError, match="upgrade skycam"):
        read_label(saved(painted(0, 255), tmp_path, pnginfo=notes))


def test_an_enlarged_pixel_follows_its_majority(tmp_path):
    levels = np.zeros((120, 160), np.uint8)
    levels[0, :5] = levels[1, 0] = 255
    classes = read_label(saved(Image.fromarray(levels), tmp_path)).classes
    assert classes[0, :4].tolist() == [1, 255, 0, 0]


FOUR_VALUES = painted(0, 1, 128)
FOUR_VALUES.putpixel((0, 0), 255)


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (painted(0, 255).filter(ImageFilter.SMOOTH), "ambiguous: .* another shade of grey"),
        (painted(0, 1, 2), r"ambiguous: 800 pixels .*\(2, 2, 2, 255\) at x=0, y=50"),
        (painted(BLACK, (255, 0, 0)), "ambiguous: .* coloured"),
        (painted((0, 255), (255, 90)), "ambiguous: .* half transparent"),
        (FOUR_VALUES, "ambiguous: it holds 1, mid-grey and white"),
        (painted(128, 128), "marks no pixel"),
        (painted(0, 255).resize((100, 75)), "100×75"),
        (painted(0, 255).resize((60, 80)), "60×80"),
        (Image.new("1", (8000, 6000)), "8000×6000"),
        (Image.fromarray(np.arange(24000, 28800, dtype=np.uint16).reshape(60, 80)), "thermal"),
    ],
)
def test_a_doubtful_image_is_refused(image, cause, tmp_path):
    with pytest.raises(FileError, match=f"1515426450.png: .*{cause}"):
        read_label(saved(image, tmp_path))


def test_white_cannot_mean_two_things_in_one_set(tmp_path):
    saved(painted(0, 255), tmp_path, "1515426450.png")
    saved(painted(0, 1), tmp_path, "1515426465.png")
    assert len(read_labels(tmp_path)) == 2
    saved(painted(0, 1, 255), tmp_path, "1515426480.png")
    with pytest.raises(FileError, match=r"1515426450.png: is ambiguous.*1515426480.png"):
        read_labels(tmp_path)
    write_label(BINARY, tmp_path / "1515426450.png")
    assert np.array_equal(read_labels(tmp_path)[1515426450].classes, BINARY)


def test_names_and_litter(tmp_path):
    for name in "1515426480IR.PNG", "1515426465_label.png", "1515426450.png":
        saved(painted(0, 255), tmp_path, name)
    for name in "._1515426450.png", "Thumbs.db", "1515426450.xcf", "1515426450.png~", "README.md":
        (tmp_path / name).write_text("litter")
    assert list(read_labels(tmp_path)) == [1515426450, 1515426465, 1515426480]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("1515426450IR.png", "same frame"),
        ("1515426450 copy.png", "not named by"),
        ("1515426450.jpg", "not a PNG"),
    ],
)
def test_a_stray_image_is_not_passed_over(name, cause, tmp_path):
    saved(painted(0, 255), tmp_path)
    saved(painted(0, 255), tmp_path, name)
    with pytest.raises(FileError, match=cause):
        read_labels(tmp_path)


def test_an_empty_or_missing_folder_is_refused(tmp_path):
    with pytest.raises(FileError, match="holds no labels"):
        read_labels(tmp_path)
    with pytest.raises(FileError, match="absent: No such"):
        read_labels(tmp_path / "absent")


def test_a_first_guess_is_pointed_out_until_it_is_corrected(tmp_path):
    path = tmp_path / "1515426450.png"
    write_label(TRUTH, path, first_guess=True)
    assert read_label(path).uncorrected
    with Image.open(io.BytesIO(path.read_bytes())) as image:
        notes = PngInfo()
        for key, text in image.text.items():  # Some programs keep them.
            notes.add_text(key, text)
        image.putpixel((0, 0), 255)
        image.save(path, pnginfo=notes)
    assert not read_label(path).uncorrected


@given(st.integers(0, 300), st.sampled_from([0, 1, 2, 1000]), st.binary(max_size=4))
def test_a_damaged_file_is_refused_or_read_rightly(tmp_path_factory, start, length, junk):
    path, data = tmp_path_factory.getbasetemp() / "label.png", VERSION_1.read_bytes()
    path.write_bytes(data[:start] + junk + data[start + length :])
    try:
        classes = read_label(path).classes
    except FileError:
        return
    assert np.array_equal(classes, TRUTH)
