"""Volumes from seeds to a mask: their formats, their geometry, and their wild values."""

import sys
from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
from commands import answer, refusal

import submin as sm
from submin.apps.segment import energy, segment
from submin.io.images import read_image

SHAPE, SPACING = (12, 30, 34), (2.5, 1.0, 1.0)
Z, Y, X = ((i - n // 2) * s for i, n, s in zip(np.indices(SHAPE), SHAPE, SPACING, strict=True))
BALL = np.sqrt(Z**2 + (Y - 1) ** 2 + (X + 2) ** 2) < 9
SCAN = np.random.default_rng(0).normal(40 + 60 * BALL, 12).astype(np.int16)
SEEDS = np.zeros(SHAPE, np.uint8)
SEEDS[6, 14:17, 11:19], SEEDS[6, 1:3] = 1, 2
# Oblique, flipped and far from the origin.
AFFINE = np.array([[0, 0.6, -0.8, 90], [0, 0.8, 0.6, -126], [-2.5, 0, 0, 72], [0, 0, 0, 1]])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def best():
    return segment(SCAN, SEEDS, spacing=SPACING)


def overlap(mask, truth):
    return (mask & truth).sum() / (mask | truth).sum()


def nifti(name, array, affine=AFFINE):
    nibabel.Nifti1Image(array, affine).to_filename(name)
    return name


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
@pytest.mark.parametrize("tail", [(), (1,)])
def test_a_nifti_volume_goes_from_seeds_to_a_mask_in_one_command(kind, tail, best):
    scan = kind((2 * SCAN + 2048).reshape(SHAPE + tail), AFFINE)
    scan.set_qform(AFFINE + np.eye(4, k=3), "scanner")
    scan.header.set_slope_inter(0.5, -1024)
    scan.header.set_xyzt_units("mm")
    scan.header["cal_min"], scan.header["cal_max"] = 300, 900
    scan.to_filename("ct.nii.gz")
    assert np.array_equal(read_image("ct.nii.gz").pixels, SCAN)
    seeds = nifti("seeds.nii", SEEDS.astype(np.float32))
    found = answer("segment", "ct.nii.gz", "--scribbles", seeds, "-o", "mask.nii.gz")
    assert (found["spacing"], found["notes"]) == (list(SPACING), [])
    assert found["value"] == found["lower_bound"] == best.value

    mask, scan = nibabel.load("mask.nii.gz"), nibabel.load("ct.nii.gz")
    assert (type(mask), mask.shape, mask.get_data_dtype()) == (kind, scan.shape, np.uint8)
    assert np.array_equal(mask.get_fdata().reshape(SHAPE), 255 * best.mask)
    assert overlap(best.mask, BALL) > 0.97 and mask.header["cal_max"] == 0
    for key in "sform_code", "qform_code", "pixdim", "xyzt_units":
        assert np.array_equal(mask.header[key], scan.header[key])
    assert np.array_equal(mask.affine, scan.affine)
    assert np.array_equal(mask.get_qform(), scan.get_qform())


def test_the_classes_of_a_nifti_volume():
    truth = np.where(BALL, 1, np.where(X > 10, 7, 2))
    seeds = SEEDS * (X <= 10) + 7 * ((Z == 0) & (X == 14))
    scan = nifti("ct.nii.gz", (SCAN + 2500 * (truth == 7)).astype("i2"))
    command = "segment", scan, "--scribbles", nifti("seeds.nii.gz", seeds.astype("i2"))
    assert "--labels" in refusal(*command)
    found = answer(*command, "--labels", "-o", "m.nii.gz", "--overlay", "o.tif", "--plot", "p.svg")
    written = nibabel.load("m.nii.gz")
    labels = np.asarray(written.dataobj)
    assert found["classes"] == [1, 2, 7] and np.allclose(written.affine, AFFINE)
    assert found["class_pixels"] == [np.sum(labels == k) for k in (1, 2, 7)]
    assert all(overlap(labels == k, truth == k) > 0.95 for k in (1, 2, 7))
    assert np.array_equal(labels[seeds > 0], seeds[seeds > 0])
    assert found["lower_bound"] <= found["value"]


def test_seeds_are_matched_by_their_place_in_space(best):
    command = "segment", nifti("ct.nii", SCAN), "--scribbles", "seeds.nii"
    turned = nibabel.as_closest_canonical(nibabel.Nifti1Image(SEEDS, AFFINE))
    assert turned.shape != SHAPE
    turned.to_filename("seeds.nii")
    assert answer(*command)["value"] == best.value
    for elsewhere in AFFINE + np.eye(4, k=3), np.eye(4):
        nifti("seeds.nii", SEEDS, elsewhere)
        assert "is not the image's" in refusal(*command)
    nifti("seeds.nii", SEEDS, None)
    found = answer(*command, "-o", "mask.npy")
    assert found["value"] == best.value and np.array_equal(np.load("mask.npy"), 255 * best.mask)
    assert "no place in space" in found["notes"][0] and "by index" in found["notes"][1]


def test_nifti_files_that_are_no_volume(monkeypatch):
    whole = Path(nifti("a.nii", SCAN)).read_bytes()
    Path("short.nii").write_bytes(whole[:-1])
    nibabel.Nifti1Pair(SCAN, AFFINE).to_filename("pair.hdr")
    nifti("series.nii", np.stack([SCAN, SCAN], axis=-1))
    for name, cause in ("short.nii", "lacks 1 "), ("pair.hdr", "pair"), ("series.nii", "series"):
        with pytest.raises(sm.FileFormatError, match=cause):
            read_image(name)
    Path("huge.nii").write_bytes(whole[:42] + np.full(3, 30_000, "i2").tobytes() + whole[48:])
    with pytest.raises(sm.RangeError, match="limit"):
        read_image("huge.nii")
    monkeypatch.setitem(sys.modules, "nibabel", None)
    assert "submin[nifti]" in refusal("segment", "a.nii", "--scribbles", "a.nii")


OME = {"PhysicalSizeX": 400, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.4, "PhysicalSizeZ": 1}


@pytest.mark.parametrize(
    "layout, depth",
    [
        ({"imagej": True, "metadata": {"axes": "ZYX", "spacing": 1.0, "unit": "um"}}, 1),
        ({"imagej": True, "metadata": {"axes": "ZYX", "unit": "micron"}}, 1),
        ({"ome": True, "metadata": {"axes": "ZYX", **OME}}, 1000),
    ],
)
def test_a_tiff_stack_keeps_its_spacing(layout, depth, best):
    tifffile.imwrite("a.tif", SCAN.astype(np.float32), resolution=(2.5, 2.5), **layout)
    tifffile.imwrite("seeds.tif", SEEDS, imagej=True)
    outputs = "-o", "m.tif", "--overlay", "o.tif", "--plot", "p.svg"
    assert answer("segment", "a.tif", "--scribbles", "seeds.tif", *outputs)["value"] == best.value
    with tifffile.TiffFile("m.tif") as file:
        assert np.array_equal(file.asarray(), 255 * best.mask) and file.series[0].axes == "ZYX"
        assert file.imagej_metadata["spacing"] == depth
        assert file.pages[0].get_resolution() == pytest.approx((2.5 / depth,) * 2)
    assert tifffile.imread("o.tif").shape == (*SHAPE, 3)


def test_an_array_takes_its_spacing_from_the_flag(best):
    np.save("a.npy", SCAN), np.save("seeds.npy", SEEDS)
    command = "segment", "a.npy", "--scribbles", "seeds.npy"
    assert answer(*command, "--spacing", "5,2,2", "-o", "m.nii")["value"] == best.value
    assert nibabel.load("m.nii").header.get_zooms() == (5, 2, 2)
    cubes = answer(*command)
    assert cubes["value"] != best.value and "taken for cubes" in cubes["notes"][0]
    assert "cannot hold" in refusal(*command, "-o", "m.png")
    refusal(*command, "--spacing", "1,1", status=2)
    np.save("a.npy", SCAN[..., 10:13]), np.save("seeds.npy", SEEDS[..., 10:13])
    assert "--grey" in refusal(*command)
    assert answer(*command, "--grey")["shape"] == [12, 30, 3]


def test_a_boundary_costs_its_area():
    marks = np.zeros((4, 4, 4))
    marks[0, 0, 0], marks[-1, -1, -1] = 1, 2
    F = energy(np.zeros(marks.shape), marks, smoothness=40, coherence=0, spacing=(2, 1, 0.5))
    # The sides cancel the pixels' costs, and leave twice the 16 edges that are cut.
    halves = [F(i < 2) + F(i >= 2) - F(i >= 0) for i in np.indices(marks.shape)]
    assert halves == [2 * 16 * 64 * price for price in (1, 2, 4)]


def test_denoising_keeps_the_geometry_and_names_the_spacing():
    found = answer("denoise", nifti("a.nii", SCAN), "--weight", 0, "-o", "b.nii")
    assert "--spacing 2.5,1,1" in found["notes"][0]
    assert Path("b.nii").read_bytes() == Path("a.nii").read_bytes()
    answer("denoise", "a.nii", "--weight", 0, "-o", "b.tif")
    assert (read_image("b.tif").spacing, read_image("b.tif").unit) == (SPACING, None)


@pytest.mark.parametrize("at", [(0, 0, 0), (6, 15, 12), (5, 12, 12), (6, 1, 5)])
@pytest.mark.parametrize("hot", [32767, -32768])
def test_a_hot_voxel_changes_nothing_else(at, hot, best):
    scan = SCAN.copy()
    scan[at] = hot
    changed = segment(scan, SEEDS, spacing=SPACING).mask != best.mask
    assert not changed[at] and changed.sum() <= 4  # A few on the surface are all but tied.


@pytest.mark.parametrize("where", [6, slice(None)], ids=["picture", "volume"])
@pytest.mark.parametrize("sign", [1, -1], ids=["bright", "dark"])
def test_the_value_of_the_padding_changes_nothing(where, sign):
    outside = np.hypot(Y, X) > 15
    assert SEEDS[outside].any()
    first, *others = (
        segment(np.where(outside, padding, sign * SCAN)[where], SEEDS[where])
        for padding in (-1024, -3024, -1e30)
    )
    assert overlap(first.mask, BALL[where]) > 0.95
    assert all(np.array_equal(b.mask, first.mask) and b.value == first.value for b in others)


def test_soft_tissues_are_told_apart_beside_bone_and_air():
    scan = SCAN + np.where(X > 11, 3000 * np.sin(Y * Z + X) ** 3, 0)
    seeds = SEEDS * (X <= 11)
    assert overlap(segment(scan, seeds, spacing=SPACING).mask, BALL) > 0.9


def test_a_volume_that_cannot_fit_is_refused_with_its_need(monkeypatch):
    monkeypatch.setattr("os.sysconf", lambda name: 1000, raising=False)
    with pytest.raises(sm.RangeError, match=r"12,240 pixels would need about .* GB"):
        segment(SCAN, SEEDS)
