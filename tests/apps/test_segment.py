"""Segmentation from scribbles, as a function and as a command."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from places import SHARED
from typer.testing import CliRunner

import submin as sm
from submin.apps.segment import energy, segment, segment_classes
from submin.cli import app

PHOTOS = SHARED / "data" / "photos"

DISC = np.hypot(*(np.indices((60, 80)) - [[[30]], [[36]]])) < 20
COLOURS = np.where(DISC[..., None], (170, 120, 90), (90, 120, 110))
IMAGE = np.random.default_rng(0).normal(COLOURS, 10).astype(np.uint8)
MARKS = np.zeros(DISC.shape, np.uint8)
MARKS[29:32, 25:45], MARKS[5:55, 70:73] = 1, 2


def overlap(mask, truth):
    return (mask & truth).sum() / (mask | truth).sum()


def command(*arguments):
    return CliRunner().invoke(app, ["segment", *map(str, arguments)])


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(IMAGE).save("image.png")
    Image.fromarray(MARKS).save("marks.png")
    return "image.png", "--scribbles", "marks.png"


@pytest.mark.parametrize(
    "image", [IMAGE, IMAGE[..., 0], IMAGE * np.uint16(16), IMAGE * 1e300, IMAGE * 1e-300 - 1e-298]
)
def test_a_disc_is_found_at_any_depth(image):
    best = segment(image, MARKS)
    assert overlap(best.mask, DISC) > 0.97
    assert best.exact
    sm.verify(energy(image, MARKS), best)


def test_the_mask_is_the_least_of_all_that_obey_the_scribbles():
    image = np.random.default_rng(1).integers(0, 256, (3, 4, 3))
    marks = np.reshape([1, *[0] * 10, 2], (3, 4))
    F = energy(image, marks, smoothness=2)
    masks = (np.array([True, *free, False]) for free in itertools.product([False, True], repeat=10))
    best = segment(image, marks, smoothness=2)
    assert best.mask.flat[0] and not best.mask.flat[-1]
    assert best.value == F(best.mask) == min(map(F, masks))


@pytest.mark.parametrize("shape", [(1, 2), (2, 1), (1, 50), (3, 3), (40, 40)])
def test_flat_and_tiny_pictures_keep_their_scribbles(shape):
    marks = np.zeros(shape)
    marks.flat[0], marks.flat[-1] = 1, 2
    mask = segment(np.full(shape, 7), marks).mask
    assert mask.flat[0] and not mask.flat[-1]


@pytest.mark.parametrize(
    "image, marks, message",
    [
        (IMAGE, MARKS.T, "scribbles has shape"),
        (IMAGE, MARKS % 2, "nothing marks the background"),
        (IMAGE, MARKS * 3, r"scribbles\[5, 70\] is 6"),
        (np.where(DISC, np.nan, 0), MARKS, r"image\[11, 30\] is nan"),
        (IMAGE[..., :2], MARKS, "grey or RGB"),
    ],
)
def test_bad_arrays(image, marks, message):
    with pytest.raises(sm.InputError, match=message):
        segment(image, marks)


def test_two_classes_are_the_object_and_the_background():
    noisy = np.random.default_rng(0).normal(COLOURS, 25)
    best, mask = segment_classes(noisy, MARKS * 4), segment(noisy, MARKS).mask
    assert best.exact and np.array_equal(best.labels, np.where(mask, 4, 8))


def test_classes_of_one_colour_are_told_apart_by_their_scribbles(files):
    image, marks = np.hstack([IMAGE, IMAGE]), np.hstack([MARKS, np.choose(MARKS, [0, 3, 2])])
    Image.fromarray(image).save("image.png")
    scribbles = Image.fromarray(marks.astype(np.uint8))
    scribbles.putpalette([0, 0, 0, 128, 0, 0, 0, 128, 0, 128, 128, 0])
    scribbles.save("marks.png")
    assert "class 3" in command(*files, "--labels", "-o", "m.png").stdout
    assert np.mean(np.hstack([2 - DISC, 2 + DISC]) == np.array(Image.open("m.png"))) > 0.995


def test_bad_classes():
    for marks, message in (MARKS % 2, r"the classes \[1\]"), (MARKS * 128.0, "256.0, not one of"):
        with pytest.raises(sm.InputError, match=message):
            segment_classes(IMAGE, marks)


def test_the_command_writes_a_mask_an_overlay_and_a_plot(files):
    run = command(*files, "-o", "m.png", "--overlay", "o.jpg", "--plot", "p.svg", "--json")
    best, fields = segment(IMAGE, MARKS), json.loads(run.stdout)
    assert fields["value"] == fields["lower_bound"] == best.value
    assert np.array_equal(Image.open("m.png"), best.mask * 255)
    assert np.shape(Image.open("o.jpg")) == IMAGE.shape
    assert "<svg" in Path("p.svg").read_text()


def test_a_turned_photograph_with_painted_scribbles(files):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(np.rot90(IMAGE)).save("image.png", exif=exif)
    painted = IMAGE.copy()
    painted[MARKS == 1], painted[MARKS == 2] = (0, 0, 255), (255, 0, 0)
    Image.fromarray(painted).save("marks.png")
    assert command(*files, "--colours", "blue", "red", "-o", "m.png").exit_code == 0
    assert np.array_equal(Image.open("m.png"), segment(IMAGE, MARKS).mask * 255)


def test_what_transparency_hides_does_not_count(files):
    Image.fromarray(np.dstack([IMAGE * 0 + 99, DISC * np.uint8(255)])).save("image.png")
    assert command(*files, "-o", "m.png").exit_code == 0
    assert np.array_equal(Image.open("m.png"), DISC * 255)


def test_a_failure_leaves_every_file_as_it_was(files):
    Image.fromarray(MARKS[1:]).save("marks.png")
    Path("old.png").write_text("old")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    run = command(*files, "-o", "old.png")
    assert run.exit_code == 1
    assert "marks.png: the scribbles are 80×59, but the image is 80×60" in run.stderr
    for usage in "-o image.png", "--overlay ./marks.png", "-o m.jpg", "--smoothness nan":
        assert command(*files, *usage.split()).exit_code == 2
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.skipif(not PHOTOS.exists(), reason="the photographs are absent")
@pytest.mark.parametrize("style, grabcut", [("sparse", 0.563), ("detailed", 0.911)])
def test_real_photographs_reach_grabcuts_overlap(tmp_path, style, grabcut):
    overlaps = []
    for photo in PHOTOS.glob("*.jpg"):
        marks = PHOTOS / f"{photo.stem}-scribbles-{style}.png"
        assert command(photo, "--scribbles", marks, "-o", tmp_path / "m.png").exit_code == 0
        truth = np.array(Image.open(PHOTOS / f"{photo.stem}-truth.png").convert("L"))
        mask = np.array(Image.open(tmp_path / "m.png")) == 255
        overlaps.append(overlap(mask[truth != 128], truth[truth != 128] == 255))
    assert np.mean(overlaps) >= grabcut
