import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pysam
import pytest

from strata.errors import InputError
from strata.io import fasta as fasta_index
from strata.io import seekable
from strata.io.fasta import ContigResolver, Reference
from tests.support.file_forms import FORMS, bgzip, named_pipe

_rng = random.Random(1)
GENOME = {
    name: "".join(_rng.choices("ACGTacgtNR", k=size))
    for name, size in {"chr1": 200_000, "HLA-A*01:01": 1, "chr2": 72_000}.items()
}


def fasta(genome=GENOME, width=lambda: 60):
    lines = []
    for name, bases in genome.items():
        lines.append(f">{name} a > note")
        at = 0
        while at < len(bases):
            lines.append(bases[at : (at := at + width())])
    return "\n".join([*lines, ""]).encode()


def check(path, genome=GENOME):
    rng = random.Random(2)
    with Reference(path) as reference:
        assert reference.names == list(genome)
        assert reference.lengths.tolist() == list(map(len, genome.values()))
        for index, bases in enumerate(bases.upper().encode() for bases in genome.values()):
            for _ in range(20):
                start = rng.randint(0, len(bases))
                part = np.empty(len(bases[start:][: rng.choice([0, 1, 100, 70_000])]), np.uint8)
                reference.read_part(index, start, part)
                assert part.tobytes() == bases[start:][: len(part)]
            for _ in range(20):
                start = rng.randint(0, len(bases))
                end = start + rng.choice([0, 1, 100, 70_000])
                assert reference.fetch(index, start, end).tobytes() == bases[start:end]
            out = np.empty(len(bases), np.uint8)
            reference.read_into(index, out)
            assert out.tobytes() == bases


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my référence.fa"


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_bases(path, form):
    path.write_bytes(FORMS[form](fasta()))
    check(path)
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("width", [lambda: 10**6, lambda: _rng.choice([1, 29, 30, 60])])
def test_unwrapped_and_ragged_lines(path, width):
    path.write_bytes(fasta(width=width))
    check(path)


def test_pipe(path):
    with named_pipe(path, bgzip(fasta())):
        check(path)


@pytest.mark.parametrize("piece_size", [1, 2, 7])
def test_pieces_cut_anywhere(path, monkeypatch, piece_size):
    monkeypatch.setattr(seekable, "PIECE_SIZE", piece_size)
    path.write_bytes(b">a caf\xe9\r\nAC-g\r\nT\r\n>empty\n> b\tc\nNN\n>last")
    check(path, {"a": "AC-GT", "empty": "", "b": "NN", "last": ""})


@pytest.mark.parametrize("form", ["plain", "bgzf", "crlf", "no final newline"])
def test_a_true_index_saves_the_scan(path, monkeypatch, form):
    path.write_bytes(FORMS[form](fasta()))
    pysam.faidx(str(path))
    monkeypatch.delattr(fasta_index, "_scan")
    check(path)


@pytest.mark.parametrize(
    ("genome", "width"),
    [
        (GENOME, 70),
        (GENOME | {"chr3": "ACGT"}, 60),
        (GENOME | {"chr2": GENOME["chr2"] + "A"}, 60),
        (GENOME | {"chr2": GENOME["chr2"][:-1]}, 60),
        (GENOME | {"chr1": GENOME["chr1"][::-1]}, 60),
        ({name.replace("chr", "seq"): bases for name, bases in GENOME.items()}, 60),
        (dict(reversed(GENOME.items())), 60),
    ],
)
def test_a_stale_index_is_passed_over(path, genome, width):
    path.write_bytes(fasta())
    pysam.faidx(str(path))
    path.write_bytes(fasta(genome, lambda: width))
    check(path, genome)


def test_an_index_that_is_stale_only_inside_a_contig_gives_no_wrong_bases(path):
    text = fasta()
    path.write_bytes(text)
    pysam.faidx(str(path))
    newline = text.index(b"\n", 5000)
    path.write_bytes(text[:newline] + b"A" + text[newline + 1 :])
    with Reference(path) as reference:
        for window in [(), (150_000, 150_010)]:
            with pytest.raises(InputError, match=r"\.fai"):
                reference.fetch(0, *window)


def test_threads_share_a_reference(path):
    path.write_bytes(bgzip(fasta(), 5000))
    starts = range(0, 200_000, 997)
    with Reference(path) as reference, ThreadPoolExecutor(4) as pool:
        got = pool.map(lambda at: reference.fetch(0, at, at + 50).tobytes().decode(), starts)
        assert list(got) == [GENOME["chr1"][at : at + 50].upper() for at in starts]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"chr1\t0\t5\n", "not a FASTA"),
        (b">a\nAC\n>b\nAC\n>a x\nAC\n", "line 5: the contig name 'a' is used twice"),
        (b">a\nAC\n>\nAC\n", "line 3: a contig has no name"),
        (b">a\nAC\nAC>b\nAC\n", "line 3: the character '>'"),
        (b">a\n" + b"ACGT\n" * 100 + b"A\0\0" + b"ACGT\n" * 100, "line 102: the character"),
        (bgzip(fasta())[:-28], "truncated"),
        (bgzip(fasta())[:-500], "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        Reference(path)


def test_contig_length_limit(path, monkeypatch):
    monkeypatch.setattr(fasta_index, "MAX_LENGTH", 199_999)
    path.write_bytes(fasta())
    with pytest.raises(InputError, match="'chr1' is longer than the limit"):
        Reference(path)


def test_contig_names_resolve_exactly_before_by_alias():
    resolve = ContigResolver(["1", "chr1", "chr2", "3", "MT"]).resolve
    names = ["1", "chr1", "2", "chr3", "M", "chrM", "chrMT", "4"]
    assert list(map(resolve, names)) == [0, 1, 2, 3, 4, 4, 4, None]
