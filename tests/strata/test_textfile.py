import bz2
import gzip
import hashlib
import lzma
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from strata.errors import InputError
from strata.io import bgzf, compression, textfile
from strata.io.textfile import TextFile
from tests.support.file_forms import PACKINGS, bgzip, named_pipe, with_subfields

_rng = random.Random(1)
TEXT = b"#one\n#two\n" + b"".join(
    _rng.randbytes(_rng.choice([0, 5, 40, 40, 3000])).hex().encode() + b"\n" for _ in range(150)
)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(compression, "PIECE_SIZE", 1000)
    monkeypatch.setattr(compression, "_READ_SIZE", 700)
    monkeypatch.setattr(compression, "_FEED_SIZE", 300)


def read(path, pool=None):
    with TextFile(path) as file:
        header = file.read_header(lambda line: line.startswith(b"#"))
        chunks = list(file.map_chunks(bytes, pool, ahead=3))
        assert all(chunk.endswith(b"\n") for chunk in chunks)
        return b"".join([line + b"\n" for line in header] + chunks), file.sha256


@pytest.fixture
def write(tmp_path):
    def write(data):
        (tmp_path / "café input").write_bytes(data)
        return tmp_path / "café input"

    return write


@pytest.mark.parametrize("packing", PACKINGS)
def test_every_packing_gives_the_text_and_the_raw_checksum(write, tmp_path, packing):
    raw = PACKINGS[packing](TEXT)
    expected = (TEXT, hashlib.sha256(raw).hexdigest())
    assert read(write(raw)) == expected
    with named_pipe(tmp_path / "pipe", raw) as pipe, ThreadPoolExecutor(2) as pool:
        assert read(pipe, pool) == expected


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bgzip])
@pytest.mark.parametrize("text", [b"", b"#a", b"a", b"a\nb", b"x" * 5000])
def test_a_final_newline_is_supplied(write, pack, text):
    assert read(write(pack(text)))[0] == (text and text + b"\n")


def test_standard_input():
    code = "from strata.io.textfile import TextFile; print(list(TextFile('-').lines()))"
    output = subprocess.check_output([sys.executable, "-c", code], input=bgzip(b"a\nb"))
    assert output.strip() == b"[(1, 'a'), (2, 'b')]"


def test_lines_are_numbered_after_the_header_and_decoded(write):
    with TextFile(write(b"#h\r\ncaf\xe9  \r\n\ncaf\xc3\xa9")) as file:
        assert file.peek(2) == b"#h"
        assert file.read_header(lambda line: line.startswith(b"#")) == [b"#h"]
        assert list(file.lines()) == [(2, "café"), (3, ""), (4, "café")]


def test_binary_blocks_are_untouched(write):
    data = b"BCF\2\2\r\0\0\0" + random.Random(2).randbytes(200_000)
    assert gzip.decompress(bgzip(data)) == data
    with TextFile(write(bgzip(data))) as file:
        assert b"".join(file.blocks()) == data


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda data: bgzip(data, 200), bz2.compress, lzma.compress]
)
def test_no_cut_or_changed_byte_gives_other_text(write, pack):
    text = TEXT[: TEXT.index(b"\n", 100) + 1][:600] + b"\n"
    raw = pack(text)
    for at in range(10, len(raw)):
        with pytest.raises(InputError, match="compressed data"):
            read(write(raw[:at]))
        try:
            got = read(write(raw[:at] + bytes([raw[at] ^ 0x10]) + raw[at + 1 :]))[0]
        except InputError:
            continue
        assert got == text


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (bgzip(TEXT)[:-28], "end marker is missing"),
        (gzip.compress(TEXT) + b"more", "not compressed data"),
        (gzip.compress(bgzip(TEXT)), "compressed twice"),
        (b"\x28\xb5\x2f\xfd....", "zstd"),
        ("abc\n".encode("utf-16")[:-1], "UTF-16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(write, raw, message):
    with pytest.raises(InputError, match=message):
        read(write(raw))


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        TextFile(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        TextFile(tmp_path)


@pytest.mark.parametrize("before", [b"", b"a\n"])
def test_an_overlong_line_is_refused(write, monkeypatch, before):
    monkeypatch.setattr(textfile, "MAX_LINE", 100_000)
    with pytest.raises(InputError, match="longer than the limit"):
        read(write(gzip.compress(before + b"x" * 300_000)))


def test_htslib_accepts_our_blocks(write, program):
    data = TEXT + random.Random(3).randbytes(150_000)
    blocks, sizes = bgzf.compress(data)
    assert sum(sizes) == len(blocks)
    assert len(sizes) == -(-len(data) // bgzf.BLOCK_SIZE)
    unpacked = subprocess.check_output([program("bgzip"), "-d"], input=blocks + bgzf.END_MARKER)
    assert unpacked == data


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (with_subfields(TEXT), "end marker is missing"),
        (lzma.compress(b"a\n") + bytes(3) + lzma.compress(b"b\n"), "followed by bytes"),
    ],
    ids=["bgzf with subfields", "xz padding that is not in fours"],
)
def test_damage_between_members(tmp_path, data, words):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=words), TextFile(tmp_path / "file") as file:
        list(file.blocks())
