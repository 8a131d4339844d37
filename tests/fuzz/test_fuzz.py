"""A short run of the fuzzer, and each kind of fault that a long one has found."""

import io
import lzma
import struct
import zipfile
import zlib
from functools import partial

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import submin as sm
from fuzz import seeds, volumes
from fuzz.mutations import with_png_checksums
from fuzz.parsers import PARSERS, accepts, read_seeds, write_input
from submin.io import read_graph, read_text
from submin.io.images import read_image
from submin.io.scribbles import read_scribbles
from submin.storage.npy import read_header

pytestmark = pytest.mark.filterwarnings("error")

RGB = np.random.default_rng(0).integers(0, 256, (16, 8, 3), np.uint8)


@pytest.fixture
def file(tmp_path, capfd, caplog):
    """Saves bytes. Nothing may be logged, or reach standard error, in the rest of the test."""

    def saved(content):
        (tmp_path / "file").write_bytes(content)
        return tmp_path / "file"

    yield saved
    assert capfd.readouterr().err == "" and not caplog.get_records("call")


def tiff(mode, **options):
    stream = io.BytesIO()
    Image.fromarray(RGB).convert(mode).save(stream, "TIFF", **options)
    return bytearray(stream.getvalue())


@pytest.mark.parametrize("parser", PARSERS)
def test_mutants_are_read_or_refused(parser, tmp_path, file):
    read_seeds(parser, tmp_path)
    outcomes = {accepts(write_input(parser, number, tmp_path)[1]) for number in range(150)}
    assert outcomes == {True, False}


def test_a_zip_whose_member_starts_before_the_file(file):
    content = bytearray(seeds.zipped({"a": b"text"}))
    content[-6:-2] = struct.pack("<I", 2**24)  # where the directory claims to be
    with pytest.raises(sm.FileFormatError, match="damaged"):
        read_text(file(content))


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_whose_unpacking_could_not_be_limited(method, file):
    with pytest.raises(sm.FileFormatError, match="unpack it first"):
        read_text(file(seeds.zipped({"a": b"text"}, method)))


def test_npy_headers_raise_no_warning(file):
    content = seeds.npy(np.array([[0, 1], [1, 2]]))
    from_python_2 = file(content.replace(b"(2, 2), }", b"(2L, 2L)}"))
    assert read_graph(from_python_2).ids.tolist() == [0, 1, 2]
    assert read_image(from_python_2).pixels.tolist() == [[0, 1], [1, 2]]
    with pytest.raises(sm.FileFormatError, match="header"):
        read_graph(file(content.replace(b"n_order", b"n\\order")))


def test_npy_headers_in_a_saved_function_raise_no_warning(file, tmp_path):
    sm.Modular([3, -4]).save(tmp_path / "saved.npz")
    members = seeds.unzipped((tmp_path / "saved.npz").read_bytes())

    def respelled(old, new):
        assert any(old in content for content in members.values())
        return file(seeds.zipped({name: c.replace(old, new) for name, c in members.items()}))

    assert sm.minimize(sm.load(respelled(b"(2,), }", b"(2L,) }"))).value == -4
    with pytest.raises(sm.FileFormatError, match="damaged"):
        sm.load(respelled(b"n_order", b"n\\order"))


@pytest.mark.parametrize(
    "fields",
    [
        "'descr': '<i8', 'fortran_order': True, 'shape': (True, 2), ",
        "'descr': '<i8', 'fortran_order': False, 'shape': " + "(2, " * 300,
        "'i8%': '<i8', 'fortran_order': False, 'shape': (1, 2), }" + " " * 9000 + "\r{",
        "'descr': '<i8', 'fortran_order': False, 'shape': (-1, 2)",
        "'descr': '<i8', 'descr': '<i8', 'shape': (1, 2)",
        "'descr': '<i7', 'fortran_order': False, 'shape': (1, 2)",
    ],
    ids=["boolean", "deep", "blank", "negative", "repeated", "type"],
)
def test_npy_headers_are_not_read_as_source(fields, file):
    header = f"{{{fields}}}\n".encode()
    with pytest.raises(sm.FileFormatError, match="header"):
        read_graph(file(b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header + bytes(16)))


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
@pytest.mark.parametrize("dtype", ["?", "u1", ">i4", "<f2", "<f8", "c8", "S7", "U2", "M8[ns]"])
def test_npy_headers_agree_with_numpy(version, dtype):
    for shape, order in [((), "C"), ((0,), "C"), ((3,), "C"), ((2, 3), "F"), ((2, 1, 4), "C")]:
        stream, array = io.BytesIO(), np.zeros(shape, dtype, order)
        np.lib.format.write_array(stream, array, version)
        stream.seek(0)
        assert read_header(stream) == (shape, order == "F", array.dtype)
        assert len(stream.read()) == array.nbytes


def test_a_png_that_ends_cleanly_before_its_last_row(file):
    content = bytearray(imagecodecs.png_encode(RGB))
    content[20:24] = struct.pack(">I", len(RGB) + 1)
    with pytest.raises(sm.FileFormatError, match="rows"):
        read_image(file(with_png_checksums(content)))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_jpeg_2000_whose_colours_have_odd_steps(dtype, file):
    content = bytearray(imagecodecs.jpeg2k_encode(RGB.astype(dtype), codecformat="jp2"))
    content[content.index(b"colr") + 10] = 18  # sYCC
    content[content.index(b"\xff\x4f\xff\x51") + 46] = 3
    assert accepts(lambda: read_image(file(content))) in (False, dtype == np.uint8)


def test_lzw_codes_that_are_not_in_the_table_yet(file):
    content = tiff("L", compression="tiff_lzw")
    for codes in [256, 300, 65, 257], [256, 65, 256, 256, 258, 66], [256, 65, 259, 257]:
        bits = "".join(f"{code:09b}" for code in codes).ljust(64, "0")
        content[8:16] = int(bits, 2).to_bytes(8)
        with pytest.raises(sm.FileFormatError, match="does not exist"):
            read_image(file(content))


@pytest.mark.parametrize("levels", [1, 2, 256])
def test_lzw_from_two_writers_passes_the_check(levels, file):
    pixels = np.random.default_rng(0).integers(0, levels, (300, 700), np.uint8)
    streams = io.BytesIO(), io.BytesIO()
    Image.fromarray(pixels).save(streams[0], "TIFF", compression="tiff_lzw")
    tifffile.imwrite(streams[1], pixels, compression="lzw")
    for stream in streams:
        assert np.array_equal(read_image(file(stream.getvalue())).pixels, pixels)


def test_scribbles_among_huge_numbers(file):
    pixels = np.array([[[255, 0, 0], [0, 0, 255], [1e300, -1e300, np.inf]]])
    labels = read_scribbles(file(seeds.npy(pixels)), colours=("red", "blue"))
    assert labels.tolist() == [[1, 2, 0]]


def test_a_signalling_nan_is_no_paint(file):
    pixels = np.array([[[1, 0, 0], [0, 0, 1], [1, 0, 0]]], np.float32)
    pixels.view(np.uint32)[0, 2, 1] = 0x7F800001
    labels = read_scribbles(file(seeds.npy(pixels)), colours=("red", "blue"))
    assert labels.tolist() == [[1, 2, 0]]


def test_odd_numbers_in_a_nifti_header(file):
    def changed(offset, number):
        content = bytearray(volumes.niftis()["plain.nii"] + bytes(4))
        struct.pack_into("=f", content, offset, number)
        return file(content)

    volumes.read_and_write(changed(108, 352.5))  # where the voxels start
    for offset, number, cause in (292, np.inf, "its affine"), (312, 1e12, "cannot hold the spac"):
        with pytest.raises(sm.InputError, match=cause):
            volumes.read_and_write(changed(offset, number))


def test_tiff_pages_that_loop(file):
    content = tiff("L")
    (first,) = struct.unpack_from("<I", content, 4)
    (tags,) = struct.unpack_from("<H", content, first)
    struct.pack_into("<I", content, first + 2 + 12 * tags, first)
    with pytest.raises(sm.FileFormatError, match="circular"):
        read_image(file(content))


@pytest.mark.parametrize("mode", ["CMYK", "P"])
def test_a_damaged_tiff_is_refused_in_silence(mode, file):
    content = tiff(mode, compression="tiff_adobe_deflate")
    start = tifffile.TiffFile(io.BytesIO(content)).pages[0].dataoffsets[0]
    for damaged in content[:-200], content[: start + 9] + bytes(20) + content[start + 29 :]:
        with pytest.raises(sm.FileFormatError):
            read_image(file(damaged))


@pytest.mark.parametrize(
    ("mode", "compression"),
    [("CMYK", "raw"), ("CMYK", "jpeg"), ("P", "tiff_lzw"), ("LAB", "raw"), ("YCbCr", "jpeg")],
)
def test_tiff_colours_agree_with_pillow(mode, compression, file):
    path = file(tiff(mode, compression=compression))
    with Image.open(path) as image:
        expected = np.array(image.convert("RGB"), int)
    assert np.abs(read_image(path).pixels - expected).max() <= 2 * (compression == "jpeg")


def test_damaged_exif_is_passed_over(file):
    stream = io.BytesIO()
    Image.fromarray(RGB).save(stream, "PNG", exif=b"II*\0\x08\0\0\0\x05\0")
    assert np.array_equal(read_image(file(stream.getvalue())).pixels, RGB)


def test_a_deep_png_that_fails_its_checksum_is_refused(file):
    content = bytearray(imagecodecs.png_encode(RGB.astype(np.uint16)))
    start, end = content.index(b"IDAT") + 4, content.index(b"IEND") - 8
    assert zlib.adler32(zlib.decompress(content[start:end])).to_bytes(4) == content[end - 4 : end]
    content[end - 1] ^= 1
    content[23] -= 1  # With a row to spare, Pillow stops before the checksum.
    with pytest.raises(sm.FileFormatError, match="data check"):
        read_image(file(with_png_checksums(content)))


def signalling(kind, shape):
    """One more than the bits of infinity."""
    values = np.full(shape, np.inf, kind)
    values.view(np.uint8).reshape(-1, values.itemsize)[:, 0] = 1
    return values


@pytest.mark.parametrize("kind", "efdg")
@pytest.mark.parametrize("count", [3, 1 << 16])
def test_a_signalling_nan_is_refused_without_a_warning(kind, count):
    with pytest.raises(sm.SubminError, match=r"(?i)nan"):
        sm.Modular(signalling(kind, count))


@pytest.mark.parametrize("kind", "efdg")
@pytest.mark.parametrize("shape", [(2, 3), (4, 4), (2, 2, 2), (2, 2, 3)])
@pytest.mark.parametrize("parser", ["npy", "blocks", "image"])
def test_no_reader_warns_of_a_signalling_nan(kind, shape, parser, tmp_path):
    np.save(path := tmp_path / "a.npy", signalling(kind, shape))
    for read in PARSERS[parser][1]:
        accepts(partial(read, path))


def test_a_later_lzma_header_that_asks_for_too_much_memory(file, monkeypatch):
    chunks = iter([b"text"])

    def read(stream, size):
        for chunk in chunks:
            return chunk
        raise MemoryError

    monkeypatch.setattr(lzma.LZMAFile, "read", read)
    with pytest.raises(sm.RangeError, match="more memory than there is"):
        read_text(file(lzma.compress(b"text")))


def test_a_few_bytes_that_claim_a_huge_canvas(file):
    gif = seeds.pictures()["P.gif"]
    with pytest.raises(sm.RangeError, match="8,000×8,000 pixels, past the limit"):
        read_image(file(gif[:6] + struct.pack("<HH", 8000, 8000) + gif[10:]))
    Image.new("1", (6000, 6000)).save(blank := io.BytesIO(), "PNG", optimize=True)
    assert read_image(file(blank.getvalue())).shape == (6000, 6000)
