"""NIfTI-1 and NIfTI-2 volumes in one file, through nibabel. The axes keep its order: i, j, k."""

import gzip
import io
import math
import pathlib
from dataclasses import replace
from typing import Any

import numpy as np

from ..numeric import Array
from .picture import FARTHEST, Picture, as_lengths, check_size
from .text import FileName, fault

_UNITS = (None, "m", "mm", "um")  # by their code
# Two grids are the same if no voxel moves by more than this share of one.
_SHIFT = 0.05


def is_nifti(content: bytes) -> bool:
    return content[344:348] in (b"n+1\0", b"ni1\0") or content[4:8] in (b"n+2\0", b"ni2\0")


def _kind(content: bytes) -> Any:
    import nibabel

    return nibabel.Nifti2Image if content[4:8] in (b"n+2\0", b"ni2\0") else nibabel.Nifti1Image


def _header(content: bytes, check: bool = False) -> Any:
    """Without the extensions, which say nothing of the geometry. A check also makes repairs."""
    kind = _kind(content).header_class
    return kind(content[: kind.sizeof_hdr], check=check)


def read_nifti(content: bytes, path: FileName) -> Picture:
    """The values are scaled as the header says."""
    with np.errstate(all="ignore"):
        header = _header(content, check=True)
        shape, dtype = header.get_data_shape(), header.get_data_dtype()
        if header["magic"].item()[1:2] != b"+":
            raise fault(path, None, "it is only the header of a pair: save it as one .nii file")
        if math.prod(shape[3:]) != 1:
            raise fault(path, None, f"its shape {shape} is a series of volumes: save one of them")
        if dtype.kind not in "iuf":
            raise fault(path, None, f"it holds {header.get_value_label('datatype')}, not numbers")
        check_size(shape, path)
        start = header.get_data_offset()
        if min(shape) < 1 or start < header.single_vox_offset:
            raise ValueError(f"its header gives the shape {shape}, from byte {start}")
        if (lacking := start + math.prod(shape) * dtype.itemsize - len(content)) > 0:
            raise ValueError(f"it lacks {lacking:,} bytes")
        values = header.data_from_fileobj(io.BytesIO(content)).reshape(shape[:3])
        affine = header.get_best_affine()
        spacing = as_lengths(np.linalg.norm(affine[:3, : values.ndim], axis=0))
        if spacing is None or not (np.abs(affine) < FARTHEST).all():
            raise ValueError(f"its affine is {affine[:3].tolist()}")
        agree = np.allclose(spacing, header.get_zooms()[: values.ndim], rtol=1e-3, atol=0)
    return Picture(
        np.ascontiguousarray(values, values.dtype.newbyteorder("=")),
        spacing=spacing,
        unit=dict(enumerate(_UNITS)).get(int(header["xyzt_units"]) % 8),
        header=header.binaryblock,
        notes=() if agree else ("its affine and its pixdim disagree: the spacing is the affine's",),
    )


def _affine(picture: Picture) -> Array | None:
    """From indices to space, if the file says where its voxels are."""
    if picture.header is None:
        return None
    header = _header(picture.header)
    return header.get_best_affine() if header["sform_code"] or header["qform_code"] else None


def aligned(picture: Picture, other: Picture, path: FileName) -> Picture:
    """The picture with its axes flipped and ordered like the other's. It must be the same grid."""
    own, target = _affine(picture), _affine(other)
    if own is None or target is None:
        if other.header is None and picture.header is None:
            return picture
        note = "it and the image are not both placed in space, so voxels are matched by index"
        return replace(picture, notes=(*picture.notes, note))
    from nibabel import orientations

    volume = picture.pixels.reshape((*picture.shape, 1, 1)[:3])
    relative = np.linalg.pinv(target) @ own
    turns = orientations.io_orientation(relative)
    if not np.isnan(turns).any():
        relative = relative @ orientations.inv_ornt_aff(turns, volume.shape)
        volume = orientations.apply_orientation(volume, turns)
    if not (np.abs(relative - np.eye(4)) @ [*volume.shape, 1] <= _SHIFT).all():
        mine, theirs = (np.round(affine[:3], 3).tolist() for affine in (own, target))
        raise fault(
            path,
            None,
            f"its affine {mine} is not the image's, {theirs}: resample it to the image's grid, or "
            "save it as .npy to match voxels by index",
        )
    fits = volume.shape == (*other.shape, 1, 1)[:3]
    return replace(picture, pixels=volume.reshape(other.shape) if fits else volume)


def write_nifti(path: FileName, picture: Picture) -> None:
    import nibabel

    array = picture.pixels
    array = array.astype({"?": "B", "e": "f"}.get(array.dtype.char, array.dtype), copy=False)
    if picture.header is None:
        affine = np.diag([*(*(picture.spacing or ()), 1, 1, 1)[:3], 1])
        kind = nibabel.Nifti1Image if max(array.shape) < 2**15 else nibabel.Nifti2Image
        image = kind(array, affine, dtype=array.dtype)
        image.header["xyzt_units"] = _UNITS.index(picture.unit) if picture.unit in _UNITS else 0
    else:
        header = _header(picture.header)
        header["cal_min"] = header["cal_max"] = 0  # The input's window would hide a mask.
        header.set_data_offset(0)  # nibabel then chooses it.
        if array.shape == header.get_data_shape()[:3]:
            array = array.reshape(header.get_data_shape())
        image = _kind(picture.header)(array, None, header, dtype=array.dtype)
    content = image.to_bytes()
    if str(path).lower().endswith(".gz"):
        content = gzip.compress(content, 6, mtime=0)
    pathlib.Path(path).write_bytes(content)
