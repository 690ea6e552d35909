"""Archives, lists, ranges and pipes, through read_features and write_features."""

import codecs
import importlib
import os
import struct
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import FrontendError, FrontendWarning, read_features, write_features

from platforms import needs_shell
from support import DATA, load

STORED = DATA / "kaldi"
RNG = np.random.default_rng(0)
MATRICES = {
    f"rows{rows}": (10 * RNG.standard_normal((rows, 7))).astype(np.float32)
    for rows in (1, 2, 3, 4, 5, 8, 9, 200)
} | {"constant": np.full((12, 3), -2.5, np.float32), "naïve\u00a0key": np.eye(2, dtype=np.float32)}
METHODS = {True: 1, "CM": 2, "CM2": 3, "CM3": 5}


def assert_same(table, expected, tolerance=0):
    table = dict(table)
    assert list(table) == list(expected)
    for key, matrix in expected.items():
        assert (table[key].shape, table[key].dtype) == (matrix.shape, matrix.dtype)
        assert_allclose(table[key], matrix, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("form", ["CM", "CM2", "CM3"])
def test_compression_matches_stored_output(form):
    write_features("ark:f.ark", load(STORED / "default.ark"), compress=form)
    assert Path("f.ark").read_bytes() == (STORED / f"{form}.ark").read_bytes()
    assert_same(load("f.ark"), load(STORED / f"{form}_decoded.ark"), 1e-5)


def test_text_matches_stored_output():
    write_features("ark,t:f.txt", load(STORED / "default.ark"))
    assert Path("f.txt").read_bytes() == (STORED / "default.txt").read_bytes()
    assert_same(load("f.txt"), load(STORED / "default.ark"), 1e-6)


@pytest.mark.parametrize("compress", [False, *METHODS])
@pytest.mark.parametrize("flags", ["ark,scp", "ark,scp,t"])
def test_both_ways_with_copy_feats(kaldi, flags, compress):
    write_features("ark:plain.ark", MATRICES)
    options = ["--compress", f"--compression-method={METHODS[compress]}"] if compress else []
    kaldi("copy-feats", *options, "ark:plain.ark", f"{flags}:theirs.ark,theirs.scp")
    write_features(f"{flags}:ours.ark,ours.scp", MATRICES, compress=compress)
    if not (compress and "t" in flags):  # There the last printed digit may differ.
        assert Path("ours.ark").read_bytes() == Path("theirs.ark").read_bytes()
        assert Path("ours.scp").read_bytes() == Path("theirs.scp").read_bytes().replace(
            b"theirs", b"ours"
        )
    kaldi("copy-feats", "scp:ours.scp", "ark:back.ark")
    assert_same(read_features("scp:theirs.scp"), load("back.ark"), 1e-5)


def test_kaldis_empty_compressed_matrix_does_not_hide_the_next(kaldi):
    write_features("ark:f.ark", {"empty": np.empty((0, 13), np.float32), "next": MATRICES["rows9"]})
    kaldi("copy-feats", "--compress", "ark:f.ark", "ark:c.ark")
    assert [m.shape for m in load("c.ark").values()] == [(0, 0), (9, 7)]


def test_both_ways_with_kaldi_io():
    with mock.patch.dict(os.environ), warnings.catch_warnings():  # It edits PATH on import.
        warnings.simplefilter("ignore")
        kaldi_io = importlib.import_module("kaldi_io")
    matrices = {"single": MATRICES["rows200"], "double": RNG.standard_normal((4, 3))}
    for flags, tolerance in (("ark,scp", 0), ("ark,scp,t", 1e-6)):
        write_features(f"{flags}:ours.ark,ours.scp", matrices)
        with open("ours.ark", "rb") as file:
            theirs = dict(kaldi_io.read_mat_ark(file))
        assert list(theirs) == list(matrices)
        for key, matrix in matrices.items():
            assert_allclose(theirs[key], matrix, rtol=tolerance)
    with open("theirs.ark", "wb") as file:
        for key, matrix in matrices.items():
            kaldi_io.write_mat(file, matrix, key)
    assert_same(load("theirs.ark"), matrices)


def test_free_form_text():
    Path("f.txt").write_text("a [ 1 2 ; 3 4e0 ]\n\n b  [\r\n -1.5\t.5 ]\r\nc [ ]")
    expected = {"a": [[1, 2], [3, 4]], "b": [[-1.5, 0.5]], "c": np.empty((0, 0))}
    assert_same(load("f.txt"), {key: np.float32(m) for key, m in expected.items()})


def test_values_that_are_not_finite():
    Path("f.txt").write_text("bad [ nan -inf ]\n")
    with pytest.warns(FrontendWarning, match="bad: .*NaN"):
        matrices = load("f.txt")
    with pytest.raises(FrontendError, match=r"bad: .*NaN"):
        write_features("ark:f.ark", matrices)


def read_range(text):
    write_features("ark,scp:f.ark,f.scp", {"k": MATRICES["rows9"]})
    Path("r.scp").write_text(Path("f.scp").read_text().strip() + text + "\n")
    return dict(read_features("scp:r.scp"))["k"]


def test_ranges_include_both_ends():
    matrix = MATRICES["rows9"]
    assert_array_equal(read_range("[3:5]"), matrix[3:6])
    assert_array_equal(read_range("[0:0,2:6]"), matrix[:1, 2:7])
    assert_array_equal(read_range("[:,1:2]"), matrix[:, 1:3])
    with pytest.warns(FrontendWarning, match="clipped"):
        assert_array_equal(read_range("[4:11]"), matrix[4:])


@pytest.mark.parametrize(
    "text", ["[4:12]", "[0:1,0:7]", "[2:]", "[5:3]", "[]", "[0:1,:,:]", "[-1:2]"]
)
def test_bad_ranges(text):
    with pytest.raises(FrontendError, match=r"^k: the range"):
        read_range(text)


@needs_shell
def test_pipes_are_waited_for_and_checked():
    write_features("ark:| sleep 0.3; gzip > f.gz", MATRICES)
    assert_same(read_features("ark,s,cs:gzip -dc f.gz |"), MATRICES)
    with pytest.raises(FrontendError, match="status 3"):
        write_features("ark:| cat > /dev/null; exit 3", MATRICES)
    with pytest.raises(FrontendError, match="status 4"):
        list(read_features("ark:gzip -dc f.gz; exit 4 |"))


def test_one_file_per_key():
    Path("out.scp").write_text("rows1 one file.mat\nrows2 | cat > two.mat\n")
    with pytest.raises(FrontendError, match=r"rows3: .*no destination"):
        write_features("scp:out.scp", MATRICES)
    write_features("scp,p:out.scp", MATRICES)
    Path("in.scp").write_text("rows1 one file.mat\nrows2 cat two.mat |\n")
    assert_same(read_features("scp:in.scp"), {key: MATRICES[key] for key in ("rows1", "rows2")})


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" ", "\t ").strip().encode(),
    ],
    ids=["bom", "crlf", "cr", "tabs"],
)
def test_lists_as_people_save_them(save):
    write_features("ark,scp:f.ark,f.scp", MATRICES)
    Path("saved.scp").write_bytes(save(Path("f.scp").read_text("utf-8")))
    assert_same(read_features("scp:saved.scp"), MATRICES)


@pytest.mark.parametrize("kind", ["ark", "scp"])
@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_is_refused_by_name(kind, encoding):
    Path("saved").write_text("\ufeffkey [ 1 ]\n", encoding)
    with pytest.raises(FrontendError, match="saved is UTF-16; save it as UTF-8"):
        list(read_features(f"{kind}:saved"))


@pytest.mark.parametrize("flags", ["ark", "ark,t"])
@pytest.mark.parametrize("compress", [False, True])
def test_every_truncation_is_noticed(flags, compress):
    write_features(f"{flags}:f.ark", {"key": MATRICES["rows9"][:, :2]}, compress=compress)
    whole = Path("f.ark").read_bytes()
    whole = whole.rstrip() if "t" in flags else whole
    for length in range(1, len(whole)):
        Path("cut.ark").write_bytes(whole[:length])
        with pytest.raises(FrontendError, match=r"cut\.ark is damaged"):
            load("cut.ark")


@pytest.mark.parametrize("shape", [(2**31 - 1, 2**31 - 1), (-1, 4), (40000, 40000), (2**30, 0)])
def test_headers_that_lie(shape):
    Path("f.ark").write_bytes(b"key \0BFM " + struct.pack("<bibi", 4, shape[0], 4, shape[1]))
    with pytest.raises(FrontendError, match="damaged at key"):
        load("f.ark")


@pytest.mark.parametrize("key", ["", "two words", "tab\t", "x" * 5000, 7])
def test_bad_keys(key):
    with pytest.raises(FrontendError, match="key"):
        write_features("ark:f.ark", [(key, MATRICES["rows1"])])


@pytest.mark.parametrize("specifier", ["f.ark", "ark,x:f", "scp,ark:a,b", "ark,scp:only", "t:f"])
def test_bad_specifiers(specifier):
    with pytest.raises(FrontendError, match=specifier):
        write_features(specifier, MATRICES)
    with pytest.raises(FrontendError, match=specifier):
        list(read_features(specifier))
