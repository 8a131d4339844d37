"""The readers and the writer of pictures, volumes and scribbles."""

import contextlib
import gzip

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

import submin as sm
from submin.io.images import Picture, read_image, write_image
from submin.io.scribbles import read_scribbles

LABELS = np.zeros((40, 48), np.uint8)
LABELS[8:16, 8:24], LABELS[24:32, 16:40] = 1, 2
PAINTS = np.array([(255, 255, 255), (0, 255, 0), (255, 0, 0)], np.uint8)


def noise(shape, dtype=np.uint8):
    top = np.iinfo(dtype).max if np.dtype(dtype).kind in "iu" else 1
    return (np.random.default_rng(0).random(shape) * top).astype(dtype)


def same(first, second):
    return first.dtype == second.dtype and np.array_equal(first, second)


@pytest.mark.parametrize("alpha", [False, True])
@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize(
    "name, dtype, shape",
    [
        ("a.png", np.uint8, (5, 7)),
        ("a.PNG", np.uint16, (5, 7)),
        ("a.tif", np.uint16, (5, 3)),
        ("a.tif", np.int16, (3, 5, 4)),
        ("a.tiff", np.float32, (4, 5, 7)),
        ("a.tif", np.uint8, (2, 5, 1)),
    ],
)
def test_what_is_written_comes_back(tmp_path, name, dtype, shape, colour, alpha):
    pixels = noise(shape + (3,) * colour, dtype)
    opacity = noise(shape, dtype)[::-1] if alpha else None
    write_image(tmp_path / name, Picture(pixels, colour, opacity))
    back = read_image(tmp_path / name)
    assert same(back.pixels, pixels) and back.colour == colour
    assert same(back.alpha, opacity) if alpha else back.alpha is None


def test_sixteen_bits_survive_in_files_of_other_writers(tmp_path):
    deep = noise((5, 7, 3), np.uint16)
    files = {
        imagecodecs.png_encode(deep): deep,
        imagecodecs.jpeg2k_encode(deep, reversible=True): deep,
        b"P6\n7 5\n65535\n" + deep.astype(">u2").tobytes(): deep,
        b"P5\n7 5\n65535\n" + deep[..., 0].astype(">u2").tobytes(): deep[..., 0],
    }
    for content, expected in files.items():
        (tmp_path / "image").write_bytes(gzip.compress(content))
        assert same(read_image(tmp_path / "image").pixels, expected)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(
    "name, mode", [("a.jpg", "RGB"), ("a.png", "P"), ("a.tif", "L"), ("a.tif", "P")]
)
def test_pictures_come_upright(tmp_path, name, mode, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(noise((5, 7, 3))).convert(mode).save(tmp_path / name, exif=exif)
    with open(tmp_path / name, "rb") as file:
        expected = ImageOps.exif_transpose(Image.open(file)).convert("L" if mode == "L" else "RGB")
    picture = read_image(tmp_path / name)
    assert picture.shape == ((7, 5) if orientation > 4 else (5, 7))
    assert same(picture.pixels, np.array(expected))


def test_tiff_layouts(tmp_path):
    volume, path = noise((3, 5, 7)), tmp_path / "a.tif"
    for layer in volume:
        tifffile.imwrite(path, layer, append=True)
    assert same(read_image(path).pixels, volume)
    pages = [Image.fromarray(layer) for layer in volume]
    pages[0].save(path, save_all=True, append_images=pages[1:], compression="tiff_lzw")
    assert same(read_image(path).pixels, volume)
    tifffile.imwrite(path, volume, photometric="rgb", planarconfig="separate")
    assert same(read_image(path).pixels, np.moveaxis(volume, 0, -1))
    tifffile.imwrite(path, volume, imagej=True, metadata={"axes": "CYX"})
    assert same(read_image(path).pixels, np.moveaxis(volume, 0, -1))
    assert same(read_image(path, colour=False).pixels, volume)
    tifffile.imwrite(path, volume[0], photometric="miniswhite")
    assert same(read_image(path).pixels, 255 - volume[0])


def test_arrays_say_little_about_their_channels(tmp_path):
    array, path = noise((5, 7, 3), np.uint16), tmp_path / "a.npy"
    np.save(path, np.asfortranarray(array.astype(">u2")))
    assert same(read_image(path).pixels, array)
    assert read_image(path).shape == (5, 7)
    assert read_image(path, colour=False).shape == (5, 7, 3)


def test_damaged_files_are_named(tmp_path):
    for name in "a.png", "a.jpg", "a.tif", "a.npy":
        write_image(tmp_path / name, Picture(noise((60, 60))))
        whole = (tmp_path / name).read_bytes()
        for length in 0, 7, 20, len(whole) // 2:
            (tmp_path / name).write_bytes(whole[:length])
            with pytest.raises(sm.InputError, match=name):
                read_image(tmp_path / name)


@pytest.mark.parametrize(
    "layout",
    [{}, {"metadata": None, "compression": "zlib"}, {"imagej": True, "metadata": {"axes": "ZYX"}}],
)
def test_a_volume_that_is_cut_short_never_loses_slices_quietly(tmp_path, layout):
    volume, path = noise((5, 6, 7)), tmp_path / "a.tif"
    tifffile.imwrite(path, volume, **layout)
    whole = path.read_bytes()
    assert same(read_image(path).pixels, volume)
    for length in range(8, len(whole), 13):
        path.write_bytes(whole[:length])
        with contextlib.suppress(sm.InputError):
            assert same(read_image(path).pixels, volume), length


def test_arrays_that_are_no_images_are_refused(tmp_path):
    path = tmp_path / "a.npy"
    for array in np.array([{}]), np.ones((2, 2), complex), np.ones((0, 4)), np.array(1):
        np.save(path, array)
        with pytest.raises(sm.InputError, match=r"not real numbers|not an image"):
            read_image(path)
    with path.open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**7, 10**7)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(sm.RangeError, match="limit"):
        read_image(path)


@pytest.mark.parametrize(
    "name, picture, lost",
    [
        ("a.jpg", Picture(noise((4, 4), np.uint16)), "uint16"),
        ("a.png", Picture(noise((4, 4), np.float32)), "float32"),
        ("a.png", Picture(noise((4, 4, 3))), "shape"),
        ("a.jpg", Picture(noise((4, 4)), alpha=noise((4, 4))), "transparency"),
    ],
)
def test_a_format_that_would_lose_something_is_refused(tmp_path, name, picture, lost):
    with pytest.raises(sm.InputError, match=lost):
        write_image(tmp_path / name, picture)


def with_palette(indices, colours):
    image = Image.fromarray(indices.astype(np.uint8))
    image.putpalette(np.ravel(colours).tolist())
    return image


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
@pytest.mark.parametrize(
    "image",
    [
        *(Image.fromarray(LABELS).convert(mode) for mode in ("L", "LA", "RGB", "RGBA")),
        Image.fromarray(LABELS.astype(np.uint16)),
        with_palette(LABELS, PAINTS),
        with_palette(LABELS, [(0, 0, 0), (255, 255, 255), (128, 128, 128)]),
        with_palette(2 - LABELS, [(2, 2, 2), (1, 1, 1), (0, 0, 0)]),
    ],
)
def test_labels_in_any_mode(tmp_path, name, image):
    image.save(tmp_path / name)
    assert same(read_scribbles(tmp_path / name), LABELS)


def test_painted_scribbles(tmp_path):
    photograph = noise((40, 48, 3)) // 2
    photograph[:4] = 250, 5, 5  # The picture's own red is no stroke.
    marked = LABELS[..., None] > 0
    layer = np.dstack([np.where(marked, PAINTS[LABELS], PAINTS[2]), marked * np.uint8(255)])
    images = {
        "copy.png": Image.fromarray(np.where(marked, PAINTS[LABELS], photograph)),
        "layer.png": Image.fromarray(layer),
        "white.jpg": Image.fromarray(PAINTS[LABELS]),
        "palette.gif": with_palette(2 - LABELS, PAINTS[::-1]),
    }
    for name, image in images.items():
        image.save(tmp_path / name, quality=90, subsampling=0)
        for colours in ("lime", "#f00"), ("0,255,0", (255, 0, 0)):
            found = read_scribbles(tmp_path / name, colours=colours, over=Picture(photograph, True))
            assert same(found, LABELS), name


def test_unclear_scribbles_are_refused(tmp_path):
    path = tmp_path / "a.png"
    Image.fromarray(PAINTS[LABELS]).save(path)
    for options, message in [
        ({}, "give their two colours"),
        ({"colours": ("blue", "red")}, "nothing is painted in blue"),
        ({"colours": ("red", "#f01010")}, "too alike"),
        ({"colours": ("red", "300,0,0")}, "not a colour"),
        ({"over": Picture(LABELS.T)}, "48×40, but the image is 40×48"),
    ]:
        with pytest.raises(sm.InputError, match=message):
            read_scribbles(path, **options)
    Image.fromarray(LABELS * 100).save(path)
    with pytest.raises(sm.InputError, match=r"pixel \(8, 8\) is 100"):
        read_scribbles(path)
