"""Total-variation denoising, against a bounded least-squares solve of its dual."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.optimize import linprog, lsq_linear
from typer.testing import CliRunner

import submin as sm
from submin.apps.denoise import denoise
from submin.cli import app
from submin.io.images import Picture, read_image, write_image


def reference(image, weight):
    """x = y − Dᵀp, for the p within ±weight that makes it shortest."""
    basis = np.eye(image.size).reshape(-1, *image.shape)
    differences = np.hstack(
        [np.diff(basis, axis=axis + 1).reshape(image.size, -1) for axis in range(image.ndim)]
    )
    y = image.ravel().astype(float)
    dual = lsq_linear(differences, y, (-weight, weight), tol=1e-14, max_iter=1000).x
    return (y - differences @ dual).reshape(image.shape)


def noise(shape, top=255):
    return np.random.default_rng(0).integers(0, top + 1, shape)


def command(*arguments):
    return CliRunner().invoke(app, ["denoise", *map(str, arguments)])


@pytest.mark.parametrize("shape", [(12,), (5, 6), (3, 3, 4)])
@pytest.mark.parametrize("weight", [0.3, 12.125, 20, np.pi, 1e4])
@pytest.mark.parametrize("unit", [1, 0.37])
def test_the_minimizer(shape, weight, unit):
    image = noise(shape) * unit
    x = denoise(image, weight, keep_dtype=False)
    np.testing.assert_allclose(x, reference(image, weight), atol=1e-4)


@pytest.mark.parametrize("dtype", ["u1", "i1", ">u2", "i4", "f2", "f4", "?"])
def test_the_type_is_kept_and_nothing_wraps(dtype):
    image = noise((5, 6), 1 if dtype == "?" else 255).astype(dtype)
    assert np.array_equal(denoise(image, 0), image)
    clean = denoise(image, 9)
    assert clean.dtype == image.dtype
    half_step = np.spacing(clean.max()) / 2 if clean.dtype.kind == "f" else 0.5
    assert np.abs(clean - reference(image, 9)).max() <= float(half_step) + 1e-4


def imbalance(image, weights, x):
    """0 if x is optimal: an LP for flows, full where x steps down, that carry off image − x."""
    basis = np.eye(x.size).reshape(-1, *x.shape)
    blocks = [np.diff(basis, axis=axis + 1).reshape(x.size, -1) for axis in range(x.ndim)]
    most = np.repeat(weights, [block.shape[1] for block in blocks])
    steps = x.ravel() @ np.hstack(blocks)
    bounds = np.column_stack([np.where(steps > 0, most, -most), np.where(steps < 0, -most, most)])
    return linprog(
        np.append(0 * most, np.ones(2 * x.size)),
        A_eq=np.hstack([*blocks, np.eye(x.size), -np.eye(x.size)]),
        b_eq=np.nan_to_num(image - x).ravel(),
        bounds=[*bounds, *[(0, None)] * 2 * x.size],
    ).fun


@pytest.mark.parametrize("missing", [0, 0.1, 0.7])
@pytest.mark.parametrize("spacing", [None, (2.5, 1, 0.5), (np.pi, 1, 1)])
@pytest.mark.parametrize("unit", [1, 0.37])
def test_holes_and_spacing(missing, spacing, unit):
    image = noise((4, 6, 7)) * unit
    if missing:
        image = np.where(np.random.default_rng(1).random(image.shape) < missing, np.nan, image)
    x = denoise(image, 9, spacing=spacing, keep_dtype=False)
    assert np.nanmin(image) <= x.min() < x.max() <= np.nanmax(image)
    assert imbalance(image, 9 / np.array(spacing or (1, 1, 1)), x) < 1e-6


def test_the_command_fills_holes_in_a_volume(tmp_path):
    volume = noise((3, 4, 5)).astype("f4")
    volume[1, 1:3, 2] = np.nan
    np.save(source := tmp_path / "a.npy", volume)
    output, plot = tmp_path / "b.npy", tmp_path / "plot.png"
    run = command(
        source, "--weight", 9, "--spacing", "3,1,1", "-o", output, "--plot", plot, "--json"
    )
    assert json.loads(run.stdout)["filled"] == 2 and json.loads(run.stdout)["mean_change"] > 0
    assert np.array_equal(np.load(output), denoise(volume, 9, spacing=(3, 1, 1)))


def test_channels_do_not_mix():
    image = noise((4, 3, 5))
    x = denoise(image, 15, channel_axis=1, keep_dtype=False)
    for channel in range(3):
        np.testing.assert_allclose(x[:, channel], reference(image[:, channel], 15), atol=1e-4)


@pytest.mark.parametrize(
    "image, weight, options, message",
    [
        ([[np.nan, 1], [np.inf, 2]], 1, {}, r"image\[1, 0\] is inf"),
        ([[0, np.nan], [1, np.nan]], 1, {"channel_axis": 1}, "channel 1 of image is all NaN"),
        ([0, 1], 1, {"spacing": [1, 2]}, "a length for each of 1 axes"),
        ([[0, 1]], 1, {"spacing": [1, 0]}, r"spacing\[1\] is 0"),
        ([0, 1], -1, {}, "weight is -1"),
        ([0, 1], 1, {"channel_axis": 1}, "channel_axis is 1"),
        (3, 1, {}, "no axis"),
        ([0, 2**60], 1, {}, r"past 2\^53"),
    ],
)
def test_bad_arrays(image, weight, options, message):
    with pytest.raises(sm.SubminError, match=message):
        denoise(image, weight, **options)


@pytest.mark.parametrize(
    "name, picture",
    [
        ("a.png", Picture(noise((6, 7)).astype("u1"))),
        ("a.png", Picture(noise((6, 7, 3), 65535).astype("u2"), True, noise((6, 7)).astype("u2"))),
        ("a.tif", Picture(noise((3, 4, 5), 4095).astype("i2"))),
        ("a.npy", Picture(noise((3, 4, 5)).astype("f4") / 7)),
        ("a.npy", Picture(noise(9))),
    ],
)
def test_the_command_keeps_depth_and_opacity(tmp_path, name, picture):
    source, output, plot = tmp_path / name, tmp_path / f"clean-{name}", tmp_path / "plot.png"
    write_image(source, picture)
    run = command(source, "--weight", 20, "-o", output, "--plot", plot, "--json")
    clean = read_image(output)
    expected = denoise(picture.pixels, 20, channel_axis=-1 if picture.colour else None)
    assert clean.pixels.dtype == picture.pixels.dtype
    assert np.array_equal(clean.pixels, expected) and np.array_equal(clean.alpha, picture.alpha)
    assert json.loads(run.stdout)["levels"] == len(set(expected.flat))
    assert np.std(Image.open(plot)) > 0


def test_the_command_refuses_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(noise((4, 4), 65535).astype("u2")).save("a.png")
    run = command("a.png", "--weight", 1, "-o", "b.jpg")
    assert run.exit_code == 1 and "b.jpg: .jpg cannot hold uint16" in run.stderr
    for usage in "1 -o a.png", "1 -o b.doc", "-1", "inf", "1 --spacing 1,0", "1 --spacing 1,x":
        assert command("a.png", "--weight", *usage.split()).exit_code == 2
    assert list(Path().iterdir()) == [Path("a.png")]
