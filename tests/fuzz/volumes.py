"""Small valid volumes that state their geometry, by name."""

import io

import numpy as np

VOLUME = np.random.default_rng(0).integers(0, 3, (2, 6, 5), np.uint8)


def niftis():
    import nibabel

    affine = np.array([[0, 0.6, -0.8, 9], [0, 0.8, 0.6, -1], [-2.5, 0, 0, 7], [0, 0, 0, 1]])
    images = {
        "plain": nibabel.Nifti1Image(VOLUME, affine),
        "second": nibabel.Nifti2Image(VOLUME.astype("f4")[..., None], affine),
        "scaled": nibabel.Nifti1Image(VOLUME, None, nibabel.Nifti1Header(endianness=">")),
    }
    images["scaled"].set_qform(affine, "scanner")
    images["scaled"].header.set_slope_inter(2, -1)
    return {f"{name}.nii": image.to_bytes() for name, image in images.items()}


def stacks():
    import tifffile

    sizes = {"PhysicalSizeX": 400, "PhysicalSizeXUnit": "nm", "PhysicalSizeZ": 2, "UUID": "0"}
    options = {
        "imagej": {"imagej": True, "metadata": {"axes": "ZYX", "spacing": 2, "unit": "um"}},
        "ome": {"ome": True, "metadata": {"axes": "ZYX", **sizes}},
        "shaped": {"metadata": {"spacing": 2}, "resolutionunit": "CENTIMETER"},
        "alpha": {"photometric": "rgb", "planarconfig": "contig", "extrasamples": [0, 1]},
    }
    streams = {name: io.BytesIO() for name in options}
    for name, chosen in options.items():
        tifffile.imwrite(streams[name], VOLUME, resolution=(2.5, 2), **chosen)
    return {f"{name}.tif": stream.getvalue() for name, stream in streams.items()}


def read_and_write(path):
    """As `submin segment` does with a file's geometry, the file being its own scribbles."""
    from submin.io.images import read_image, write_image
    from submin.io.scribbles import read_scribbles

    picture = read_image(path)
    for ending in ".nii", ".tif":
        mask = picture.with_pixels(np.zeros(picture.shape, np.uint8))
        write_image(path.with_name(f"mask{ending}"), mask)
    read_scribbles(path, over=picture, classes=255)
