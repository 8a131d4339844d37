"""The readers and the writer of pictures, volumes and scribbles."""

import contextlib
import gzip
import logging
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw, ImageFile, ImageOps
from scipy import ndimage
from skimage import data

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


@pytest.fixture(params=["level", "disabled", "everything"])
def quiet_logging(request, monkeypatch):
    logger = logging.getLogger("tifffile")
    monkeypatch.setattr(logger, "disabled", request.param == "disabled")
    logger.setLevel(logging.CRITICAL if request.param == "level" else logging.NOTSET)
    logging.disable(logging.CRITICAL if request.param == "everything" else logging.NOTSET)
    yield
    logger.setLevel(logging.NOTSET)
    logging.disable(logging.NOTSET)


def test_a_decoder_logs_as_before_outside_the_reader(tmp_path, caplog):
    write_image(tmp_path / "a.tif", Picture(LABELS))
    read_image(tmp_path / "a.tif")
    logging.getLogger("tifffile").error("missing")
    logging.getLogger("tifffile").debug("unheard")
    assert caplog.messages == ["missing"]


def test_a_short_jpeg_is_refused_though_pillow_was_told_to_fill_it(tmp_path, monkeypatch):
    write_image(path := tmp_path / "a.jpg", Picture(noise((60, 60))))
    path.write_bytes(path.read_bytes()[:-500])
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    with pytest.raises(sm.FileFormatError, match="cut short"):
        read_image(path)
    assert ImageFile.LOAD_TRUNCATED_IMAGES


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"metadata": None, "compression": "zlib"},
        {"imagej": True, "metadata": {"axes": "ZYX"}},
        {"ome": True, "compression": "lzw", "metadata": {"axes": "ZYX"}},
    ],
)
def test_a_volume_that_is_cut_short_never_loses_slices_quietly(tmp_path, layout, quiet_logging):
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
        ("a.webp", Picture(noise((1, 16_384))), "16,383"),
        ("a.jpg", Picture(noise((65_501, 1))), "65,500"),
        ("a.nii.gz", Picture(noise((4, 4, 3)), True), "3 channels"),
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


def grey_png(levels, bits, clear=None):
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + zlib.crc32(kind + body).to_bytes(4)

    row = "".join(f"{level:0{bits}b}" for level in levels)
    row = int(row + "0" * (-len(row) % 8), 2).to_bytes(-(-len(row) // 8))
    return (
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", struct.pack(">IIBBBBB", len(levels), 1, bits, 0, 0, 0, 0))
        + (b"" if clear is None else chunk(b"tRNS", clear.to_bytes(2)))
        + chunk(b"IDAT", zlib.compress(b"\0" + row))
        + chunk(b"IEND", b"")
    )


@pytest.mark.parametrize("bits", [1, 2, 4, 8, 16])
def test_a_png_keeps_its_levels_and_its_clear_one_at_every_depth(tmp_path, bits):
    path, white = tmp_path / "a.png", 2**bits - 1
    levels = [0, 1, white - 1, white, 1]
    path.write_bytes(grey_png(levels, bits))
    assert read_image(path).pixels.tolist() == [levels]
    path.write_bytes(grey_png(levels, bits, clear=1))
    picture, opaque = read_image(path), max(white, 255)
    assert picture.pixels.tolist() == [levels]
    assert picture.alpha.tolist() == [[opaque * (level != 1) for level in levels]]
    assert picture.visible().tolist() == [[white if level == 1 else level for level in levels]]
    write_image(path, picture)
    assert read_image(path).pixels.tolist() == [[level * opaque // white for level in levels]]


@pytest.mark.parametrize("white", [2, 100, 255, 256, 4095, 65535])
@pytest.mark.parametrize("magic", ["P2", "P3", "P5", "P6"])
def test_a_pnm_keeps_its_levels_and_its_white(tmp_path, magic, white):
    levels = np.random.default_rng(0).integers(0, white + 1, (9, 7, 3)[: 2 + (magic in "P3P6")])
    binary = levels.astype(">u2" if white > 255 else "u1").tobytes()
    body = binary if magic in "P5P6" else " ".join(map(str, levels.flat)).encode()
    (path := tmp_path / "a.ppm").write_bytes(f"{magic} # note\n7 9 {white}\n".encode() + body)
    assert np.array_equal(read_image(path).pixels, levels)
    write_image(path, read_image(path))
    assert path.read_bytes().endswith(f"7 9\n{white}\n".encode() + binary)


@pytest.mark.parametrize("shape", [(5, 7), (5, 7, 3)])
@pytest.mark.parametrize("bits", [4, 12])
def test_jpeg_2000_keeps_its_levels(tmp_path, bits, shape):
    levels = (noise(shape, np.uint16) >> 16 - bits).astype(np.min_scalar_type(2**bits))
    content = imagecodecs.jpeg2k_encode(levels, bitspersample=bits, reversible=True)
    (tmp_path / "a.jp2").write_bytes(content)
    picture = read_image(tmp_path / "a.jp2")
    assert same(picture.pixels, levels) and picture.white == 2**bits - 1


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("kinds", [["assocalpha"], ["unassalpha", "unspecified"], [0, 1]])
def test_every_kind_of_alpha_in_a_tiff(tmp_path, dtype, kinds):
    full = 1 if dtype == np.float32 else np.iinfo(dtype).max
    colours, alpha = noise((6, 7, 3), dtype), noise((7, 6), dtype).T
    covering = colours * (alpha / full)[..., None]
    stored = colours if "unassalpha" in kinds else covering + 0.5 * (full > 1)
    extras = [alpha * (kind not in (0, "unspecified")) for kind in kinds]
    samples = np.dstack([stored, *extras]).astype(dtype)
    tifffile.imwrite(tmp_path / "a.tif", samples, photometric="rgb", extrasamples=kinds)
    picture = read_image(tmp_path / "a.tif")
    on_white = covering + (full - alpha)[..., None]
    assert same(picture.alpha, alpha)
    assert np.abs(picture.visible()[..., :3] - on_white).max() <= (1 if full > 1 else 1e-6)
    write_image(tmp_path / "b.tif", picture)
    assert same(read_image(tmp_path / "b.tif").visible(), picture.visible())


def test_alpha_beside_ink(tmp_path):
    samples = np.full((4, 6, 5), [255, 0, 0, 0, 7], np.uint8)
    tifffile.imwrite(
        tmp_path / "a.tif",
        samples,
        photometric="separated",
        planarconfig="contig",
        extrasamples=[2],
    )
    picture = read_image(tmp_path / "a.tif")
    assert (picture.pixels[0, 0].tolist(), picture.alpha[0, 0]) == ([0, 255, 255], 7)


@pytest.mark.parametrize("factor", [1, 256, 257, 200])
def test_a_tiff_palette_at_any_depth(tmp_path, factor):
    greys = np.arange(256, dtype=np.uint16)[::-1]
    tifffile.imwrite(tmp_path / "a.tif", LABELS, colormap=np.tile(greys * factor, (3, 1)))
    expected = greys[LABELS] * (200 if factor == 200 else 1)
    assert np.array_equal(read_image(tmp_path / "a.tif").pixels, expected)


def test_labels_in_two_bits_and_in_a_lossy_file(tmp_path):
    (tmp_path / "a.png").write_bytes(grey_png([0, 1, 2], 2))
    assert read_scribbles(tmp_path / "a.png").tolist() == [[0, 1, 2]]
    Image.fromarray(LABELS).save(tmp_path / "a.webp", lossless=True)
    assert same(read_scribbles(tmp_path / "a.webp"), LABELS)
    for name in "a.jpg", "a.webp", "a.tif":
        Image.fromarray(LABELS).save(tmp_path / name, compression="jpeg")
        with pytest.raises(sm.FileFormatError, match="lossy"):
            read_scribbles(tmp_path / name)


@pytest.mark.parametrize("width", [1, 3, 8])
@pytest.mark.parametrize("name", ["a.jpg", "a.webp"])
def test_strokes_in_a_lossy_copy_are_whole_or_refused(tmp_path, name, width):
    photograph = data.coffee()[::2, ::2].copy()
    copy, labels = Image.fromarray(photograph), Image.new("L", (300, 200))
    for image, paints in (copy, ("lime", "blue")), (labels, (1, 2)):
        ImageDraw.Draw(image).line([(100, 50), (190, 50), (190, 100), (110, 110)], paints[0], width)
        ImageDraw.Draw(image).line([(10, 10), (290, 10), (290, 190)], paints[1], width)
    copy.save(tmp_path / name)
    try:
        found = read_scribbles(
            tmp_path / name, colours=("lime", "blue"), over=Picture(photograph, True)
        )
    except sm.FileFormatError as error:
        assert width == 1 and "faded" in str(error)
        return
    for mine, drawn in ((found == label, np.array(labels) == label) for label in (1, 2)):
        assert ndimage.maximum_filter(mine, 7)[drawn].mean() > 0.95
        assert ndimage.maximum_filter(drawn, 3)[mine].all()
    with pytest.raises(sm.FileFormatError, match="neither a blank sheet nor a copy"):
        read_scribbles(tmp_path / name, colours=("lime", "blue"))
