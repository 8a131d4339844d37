"""Small valid files of every format, by name."""

import io
import json
import tempfile
import zipfile
from pathlib import Path

import numpy as np

import submin as sm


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
        "gephi.csv": "Source,Target,Type,Id,Weight\n1,2,Directed,0,5\n2,3,Undirected,1,1.5\n",
        "r.txt": '"from" "to" "weight"\n"1" "a" "b" 2\n"2" "b" "c" 3\n',
        "r.csv": '"","V1","V2"\n"1",5,6\n"2",6,7\n',
        "mail.csv": "Mail, May, 2024\nid;wer;wen;Gewicht\n1;a;b;1.200,5\n2;b;c;950\n",
        "hyperedges.txt": "1,2,3\n2,4\n5,1,3,4,2\n6\n",
    }
    return texts(files)


def attribute_lists():
    files = {
        "a.txt": "a b {'capacity': np.float64(2.5), 'c': {'d': 1}}\nb c {'note': 'x, y'}\nc a {}\n",
        "b.csv": "(0, 0),(0, 1),{'weight': 2}\n(0, 1),(1, 1),{'weight': 1e-05}\n",
        "c.txt": "(0, 0) (0, 1)\n(0, 1) (1, 1)\n",
    }
    return texts(files)


def metis():
    files = {
        "a.graph": "% c\n4 2\n2\n1 4\n\n% d\n2\n",
        "b.metis": "3 2 111 2\n1 4 4 2 7\n1 5 5 1 7 3 9\n1 6 6 2 9\n",
        "c": "3 3 1\n2 5 3 1\n1 5 3 2\n1 1 2 2\n",
    }
    return texts(files)


def adjacency_lists():
    files = {
        "a.adjlist": "#x\n# GMT today\n# \n0 1 2\n1 2\n2\n",
        "b.txt": 'ann: bo, cy\nbo: "d e"\ncy:\n',
        "c.sif": "A pp B C\nB pd C\nD\n",
        "d.sif": "A 1\tbinds\tB\n",
    }
    return texts(files)


def adjacency_matrices():
    files = {
        "a.csv": "Title\n;a;b;c\na;0;0,5;\nc;1;;2\nb;0,5;0;1\n",
        "b.txt": "0 1 1 0\n1 0 2 0\n1 2 0 3\n0 0 3 0\n",
        "c.csv": '"","V1","V2"\n"1",0,2\n"2",2,0\n',
        "d.csv": "a,b,c,d\n0,1,0,0\n0,0,1,0\n0,0,0,1\n1,0,0,0\n",
    }
    return texts(files)


def konect():
    files = {
        "out.a": "% asym posweighted\n% 3 3 3\n1 2 5 99\n2 3 0.5 99\n3 1 7 99\n",
        "out.b": "% bip positive\n% 3 2 2\n1\t1\n1\t2\n1\t2\n",
    }
    return texts(files)


def pajek():
    files = {
        "a.net": '*Network\n*Vertices 3\n1 "a b" 0.1\n2 c\n*Arcs\n1 2 0.5\n*Edges\n2 3 c Red\n',
        "b.net": "*Vertices 3\n*Arcslist\n1 2 3\n*Matrix\n0 1 0\n0 0 2\n0 0 0\n*Partition p\n",
        "c.net": "*Vertices 3 1\n*Matrix\n2 4\n",
    }
    return texts(files)


def markup():
    import networkx as nx

    graph = nx.DiGraph([("a", "b", {"weight": 2.5}), ("b", "é", {"weight": 1.0})])
    files = {
        "a.graphml": "\n".join(nx.generate_graphml(graph)),
        "b.gml": "\n".join(nx.generate_gml(graph)),
        "c.gexf": '<gexf xmlns="http://www.gexf.net/1.2draft"><graph><nodes>'
        '<node id="0" label="a"/><node id="1" label="b"/></nodes><edges>'
        '<edge source="0" target="1" weight="2"/></edges>'
        "</graph></gexf>",
    }
    return texts(files)


def dimacs_graphs():
    return texts(
        {"a.col": "c g\np edge 3 2\ne 1 2\ne 2 3\n", "a.gr": "p sp 3 2\na 1 2 5\na 2 3 4\n"}
    )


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


def block_tables():
    files = {
        "a.csv": "Model\nid,XC,YC,ZC,value\n,m,m,m,$\n1,5,10,2.5,-1\n2,15,10,2.5,7\n3,5,20,5,-2\n",
        "b.gslib": "Model\n4\nx\ny\nz\nprofit\n0.5 0.5 0.5 3\n1.5 0.5 0.5 -999\n0.5 0.5 1.5 -1\n",
        "c.gslib": "Model\n2 2 1 1\nau\nvalue\n0.1 3\n0.2 -1\n",
        "d.csv": "x;y;z;dx;dy;dz;Wert\n1;1;1;2;2;2;1,5\n3;1;1;2;2;2;-4\n",
        "e.txt": "0 0 0 1\n1 0 0 -2\n0 0 1 3\n",
    }
    return texts(files)


def sentence_tables():
    files = {
        "metadata.csv": 'LJ001-0001|The "2 cats|the two cats\nLJ001-0002|A dog|a dog\n',
        "train.tsv": "client_id\tpath\tsentence\tage\nab\ta.mp3\tपानी, yes\t\ncd\tb.mp3\tNo\t\n",
        "a.csv": 'Title\nid,text\n1,"one, and\ntwo"\n2,three\n',
        "trans.txt": "84-121-0000 GO ON\n84-121-0001 DO\n",
    }
    return texts(files)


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
    """The fixture that holds every family, each of its parts alone, and a stencil."""
    whole = (Path(__file__).parents[1] / "storage/fixtures/version1.npz").read_bytes()
    members, files = unzipped(whole), {"whole.npz": whole}
    manifest = json.loads(np.load(io.BytesIO(members["manifest.npy"])).item())
    for i, part in enumerate(manifest["parts"]):
        own = {f"0.{n.partition('.')[2]}": c for n, c in members.items() if n.startswith(f"{i}.")}
        text = json.dumps({**manifest, "parts": [part]}).encode()
        files[f"{i}.npz"] = zipped({"manifest.npy": npy(np.array(text)), **own})
    weights = np.arange(24).reshape(2, 3, 4)
    with tempfile.TemporaryDirectory() as folder:
        sm.Cut.stencil((3, 4), [(0, 1), (1, -2)], weights, directed=True).save(f"{folder}/a.npz")
        files["stencil.npz"] = Path(folder, "a.npz").read_bytes()
    return files
