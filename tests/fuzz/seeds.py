"""Small valid files of every format, by name."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np


def texts(files):
    return {name: text.encode() for name, text in files.items()}


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def zipped(members, method=zipfile.ZIP_STORED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return stream.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def prose():
    plain = "The café is shut.\r\n\r\nAn owl, a naïve owl.\r\n"
    listed = "Clips\na.wav|One word.\nb.wav|Two more words.\nc.wav|Three.\n"
    coded = {f"{name}.txt": plain.encode(name) for name in ("utf-8", "utf-16", "cp1252", "utf-32")}
    return {**coded, "list.csv": listed.encode()}


def edge_lists():
    ring = "".join(f"{i} {(7 * i + 1) % 40} {i % 5}.5\n" for i in range(40))
    files = {
        "snap.txt": "# Nodes: 4\n# From\tTo\n0\t1\n1\t2\n2\t3\n3\t0\n",
        "ring.txt": ring,
        "header.csv": 'source,target,weight,year\nann,"b, b",1.5,1999\nann,cy,2e3,2001\ncy,7,0,1\n',
        "sheet.csv": "sep=;\nTitle;;;\n;From;To;Cost\n;-;-;(kg)\n;1;2;0,5\n;2;3;1,25\n;3;01;4\n",
        "networkx.txt": "a b {'weight': 2}\nb c {'weight': 0.5}\nc a {'weight': 1}\n",
        "counted.txt": "3 3\n1 2 5\n2 3 inf\n3 1 7\n",
        "names.tsv": "left\tright\tw\nÅsa\tBo\t1\nBo\tCy\t2\nCy\tÅsa\t3\n",
        "hyperedges.txt": "1,2,3\n2,4\n5,1,3,4,2\n6\n",
    }
    return texts(files)


def dimacs():
    files = {
        "a.max": "c a net\np max 4 4\nn 1 s\nn 4 t\na 1 2 3\na 1 3 2.5\na 2 4 inf\na 3 4 1\n",
        "a.pmax": "p pmax 3 2\nn 1 s\nn 3 t\na 1 2 2 1\na 2 3 -1 9\n",
        "pseudoflow.txt": "p 4 3 0 2.5 1\nn 0 s\nn 3 t\na 0 1 1 2\na 1 2 4 0\na 2 3 8 -1\n",
    }
    return texts(files)


def matrices():
    banner = "%%MatrixMarket matrix "
    files = {
        "real.mtx": banner + "coordinate real general\n% note\n3 3 3\n1 2 0.5\n2 1 0.5\n3 1 2e1\n",
        "pattern.mtx": banner + "coordinate pattern symmetric\n4 4 2\n2 1\n4 3\n",
        "dense.mtx": banner + "array integer general\n2 2\n0\n1\n3\n0\n",
        "half.mtx": banner + "array real symmetric\n2 2\n0\n1.5\n0\n",
    }
    return texts(files)


def hmetis():
    return texts({"a.hgr": "2 4\n1 2 3\n3 4\n", "b.hgr": "% c\n2 3 11\n5 1 2\n0.5 2 3\n1\n2\n3\n"})


def hif():
    document = {
        "network-type": "undirected",
        "nodes": [{"node": "lone"}, {"node": 1}],
        "edges": [{"edge": "e", "weight": 2.5}, {"edge": 7, "attrs": {"weight": 3}}],
        "incidences": [{"edge": e, "node": v} for e, v in [("e", 1), ("e", "x"), (7, 1), (7, 2.0)]],
    }
    return texts({"a.json": json.dumps(document, indent=1), "b.hif": json.dumps(document)})


def edge_arrays():
    edges = np.array([[0, 1, 2], [1, 2, 3], [2, 0, 1]])
    kinds = ["<i8", ">i4", "<u8", "<f8", "<f2", "?"]
    files = {f"{i}.npy": npy(edges.astype(kind)) for i, kind in enumerate(kinds)}
    return {**files, "pairs.npy": npy(np.asfortranarray(edges[:, :2]))}


def models():
    head = "MARKOV\n3\n2 2 1\n3\n1 0\n2 0 1\n2 1 2\n\n"
    files = {
        "a.uai": head + "2\n0.4 0.6\n4\n2 1\n0 2e0\n2\n1 1e-400\n",
        "b.LG": head + "2\n-1 0.5\n4\n0 -inf\n-2 0\n2\n1 3\n",
    }
    return texts(files)


def evidence():
    return texts({"a.evid": "2 0 1 3 0\n", "b.evid": "1\n2\n1 1\n2 0\n", "c.evid": "0\n"})


def block_values():
    head = "NAME: a\nTYPE: UPIT\nNBLOCKS: 3\nOBJECTIVE_FUNCTION:\n"
    files = {
        "a.upit": head + "0 -1.5\n1 4\n2 -2e1\nEOF\n",
        "b.csv": "id;x;value\n1;0;-1,5\n0;1;3\n2;2;7\n",
    }
    return texts(files)


def precedences():
    return texts({"a.prec": "% pit\n0 0\n1 1 0\n2 2 0 1\n3 3 0 1 2\n"})


def block_models():
    files = {"a.txt": "-1 2.5 3 -4\n5 6 -7 8\n", "b.gslib": "A model\n1\nvalue\n" + "-1.5\n2\n" * 4}
    cube = np.arange(8).reshape(2, 2, 2) - 3
    return {**texts(files), "c.npy": npy(cube), "d.npy": npy(cube / np.float32(4))}


def pictures():
    import imagecodecs
    from PIL import Image

    rgb = np.random.default_rng(0).integers(0, 3, (6, 5, 3), np.uint8)
    files = {"deep.png": imagecodecs.png_encode(rgb.astype(np.uint16)), "a.npy": npy(rgb)}
    files["deep.ppm"] = b"P6 5 6 1000\n" + rgb.astype(">u2").tobytes()
    exif = Image.Exif()
    exif[274] = 6
    names = "L.png P.png RGBA.png 1.png RGB.jpg CMYK.jpg RGB.bmp P.gif RGB.webp L.pgm RGB.jp2"
    for name in names.split():
        mode, suffix = name.split(".")
        stream, kind = io.BytesIO(), Image.registered_extensions()[f".{suffix}"]
        Image.fromarray(rgb).convert(mode).save(stream, kind, exif=exif)
        files[name] = stream.getvalue()
    return files


def tiffs():
    import tifffile
    from PIL import Image

    volume = np.random.default_rng(0).integers(0, 3, (2, 6, 3), np.uint8)
    options = {
        "rgb": {"photometric": "rgb"},
        "pages": {"photometric": "minisblack", "compression": "zlib", "metadata": None},
        "white": {"photometric": "miniswhite", "compression": "lzw", "bigtiff": True},
        "tiles": {"photometric": "minisblack", "tile": (16, 16), "byteorder": ">"},
        "imagej": {"photometric": "minisblack", "imagej": True},
    }
    streams = {name: io.BytesIO() for name in [*options, "P", "CMYK"]}
    for name, chosen in options.items():
        tifffile.imwrite(streams[name], volume, **chosen)
    Image.fromarray(volume).convert("P").save(streams["P"], "TIFF")
    Image.fromarray(volume).convert("CMYK").save(streams["CMYK"], "TIFF", compression="tiff_lzw")
    return {f"{name}.tif": stream.getvalue() for name, stream in streams.items()}


def functions():
    """The fixture that holds every family, and each of its parts alone."""
    whole = (Path(__file__).parents[1] / "storage/fixtures/version1.npz").read_bytes()
    members, files = unzipped(whole), {"whole.npz": whole}
    manifest = json.loads(np.load(io.BytesIO(members["manifest.npy"])).item())
    for i, part in enumerate(manifest["parts"]):
        own = {f"0.{n.partition('.')[2]}": c for n, c in members.items() if n.startswith(f"{i}.")}
        text = json.dumps({**manifest, "parts": [part]}).encode()
        files[f"{i}.npz"] = zipped({"manifest.npy": npy(np.array(text)), **own})
    return files
