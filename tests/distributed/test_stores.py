"""Zarr stores as xarray and OME write them."""

import base64
import struct
import warnings

import dask
import numpy as np
import pytest
import zarr
from commands import answer, refusal

import submin as sm
from submin.distributed import minimize_grid

COST = np.random.default_rng(0).integers(-50, 50, (8, 8))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with dask.config.set(scheduler="sync"):
        yield


def plain(cost=COST, **seeds):
    return sm.minimize(sm.Modular(cost) + sm.Cut.grid(cost.shape, 9), **seeds)


def cut(name="a.zarr", *more):
    return "volume", name, "--weight", 9, "--tile", 4, *more


def test_packed_values_are_unpacked():
    packing = {"scale_factor": 0.5, "add_offset": -50.0, "_Unsigned": "true", "_FillValue": -1}
    stored = zarr.create_array("a.zarr", data=(2 * COST + 100).astype("i1"), attributes=packing)
    zarr.create_array("in.zarr", data=(COST > 40).astype("i1"), attributes={"dtype": "bool"})
    found = answer(*cut("a.zarr", "--include", "in.zarr"))
    assert found["value"] == plain(include=COST > 40).value and found["exact"]
    assert "multiplied by 0.5, plus -50" in found["notes"][0]
    assert minimize_grid(stored, 9).value == plain().value
    stored.attrs["scale_factor"] = "half"
    assert "scale_factor is 'half'" in refusal(*cut())


@pytest.mark.parametrize(
    "options",
    [
        {"attributes": {"missing_value": [-999, -998]}},
        {"attributes": {"_FillValue": base64.b64encode(struct.pack("<d", -999)).decode()}},
        {
            "attributes": {"_ARRAY_DIMENSIONS": ["y", "x"], "scale_factor": 2},
            "fill_value": -999,
            "zarr_format": 2,
        },
    ],
)
def test_a_missing_value_is_no_cost(options):
    zarr.create_array("a.zarr", data=COST, **options)[5, 6] = -999
    assert "a.zarr[5, 6] is -999, which marks a missing value" in refusal(*cut())


@pytest.mark.parametrize("version", [2, 3])
def test_the_channels_of_an_ome_image_are_cut_apart(version):
    axes = [{"name": "stain", "type": "channel"}, {"name": "y"}, {"name": "x"}]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 2, 1]}]}
    image = {"multiscales": [{"axes": axes, "datasets": [level]}]}
    attributes = image if version == 2 else {"ome": image}
    group = zarr.create_group("a.zarr", zarr_format=version, attributes=attributes)
    group.create_array("0", shape=(2, 8, 8), dtype="i8")[:] = [COST, -COST]
    found = answer(*cut("a.zarr/0"))
    assert found["value"] == plain().value + plain(-COST).value
    assert "holds channels" in found["notes"][0] and "spacing [2.0, 1.0]" in found["notes"][1]
    tied = answer(*cut("a.zarr/0", "--weight", 9, "--weight", 9))
    assert (tied["value"], tied["notes"]) == (plain(np.stack([COST, -COST])).value, [])


def test_named_axes():
    zarr.create_array("a.zarr", data=COST, dimension_names=["time", "c"])
    found = answer(*cut())
    assert found["value"] == sum(plain(column).value for column in COST.T)
    assert "is time" in found["notes"][0]
    zarr.create_array("in.zarr", data=COST > 40, dimension_names=["c", "time"])
    assert "has the axes ('c', 'time')" in refusal(*cut("a.zarr", "--include", "in.zarr"))


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize(("source", "target"), [(3, 2), (2, 3)])
def test_a_mask_joins_the_group_around_it(source, target, listed):
    names = {2: {"attributes": {"_ARRAY_DIMENSIONS": ["y", "x"]}}, 3: {"dimension_names": "yx"}}
    zarr.create_array("a.zarr", data=COST, zarr_format=source, **names[source])
    zarr.create_group("all.zarr", zarr_format=target).create_group("labels")
    if listed:
        with warnings.catch_warnings(action="ignore"):
            zarr.consolidate_metadata("all.zarr")
    answer(*cut("a.zarr", "-o", "all.zarr/labels/mask"))
    mask = zarr.open_group("all.zarr", mode="r")["labels/mask"]
    assert np.array_equal(mask[:], plain().mask)
    kept = mask.attrs["_ARRAY_DIMENSIONS"] if target == 2 else mask.metadata.dimension_names
    assert list(kept) == ["y", "x"]
