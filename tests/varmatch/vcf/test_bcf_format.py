"""BCF made byte by byte from the specification, in forms that bcftools does not write."""

import random
import struct
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from strata.errors import Code, InputError
from strata.io import compression
from tests.support.file_forms import bgzip
from varmatch.vcf.bcf import contig_names, open_vcf
from varmatch.vcf.header import read_header

INT8, INT16, INT32, FLOAT, CHAR = 1, 2, 3, 5, 7
MISSING, END = "missing", "end"
DECLARED = [
    "##contig=<ID=one>",
    "##contig=<ID=two>",
    '##FILTER=<ID=low,Description="Not IDX=9, but text">',
    '##ALT=<ID=DEL,Description="Takes no number">',
    "##INFO=<ID=X,Number=.,Type=Integer>",
    "##INFO=<ID=DB,Number=0,Type=Flag>",
    "##FORMAT=<ID=X,Number=.,Type=Integer>",
    "##FORMAT=<ID=GT,Number=1,Type=String>",
]
LOW, X, DB, GT = 1, 2, 3, 4


def values(kind, items):
    if kind == CHAR:
        return items
    if kind == FLOAT:
        special = {MISSING: b"\1\0\x80\x7f", END: b"\2\0\x80\x7f"}
        return b"".join(special.get(item) or struct.pack("<f", item) for item in items)
    size = 1 << kind - 1
    special = {MISSING: -(1 << 8 * size - 1), END: 1 - (1 << 8 * size - 1)}
    numbers = (special.get(item, item) for item in items)
    return b"".join(number.to_bytes(size, "little", signed=True) for number in numbers)


def typed(kind, *vectors):
    count = len(vectors[0])
    tag = bytes([min(count, 15) << 4 | kind]) + (typed(INT32, [count]) if count > 14 else b"")
    return tag + b"".join(values(kind, items) for items in vectors)


def record(*, contig=0, pos=9, alleles=(b"A", b"C"), filters=(), info=(), fields=(), samples=0):
    counts = len(alleles) << 16 | len(info), len(fields) << 24 | samples
    site = struct.pack("<iiifII", contig, pos, 1, 30, *counts) + typed(CHAR, b"")
    site += b"".join(typed(CHAR, allele) for allele in alleles) + typed(INT16, filters)
    site += b"".join(typed(INT16, [key]) + value for key, value in info)
    rest = b"".join(typed(INT8, [key]) + value for key, value in fields)
    return struct.pack("<II", len(site), len(rest)) + site + rest


def bcf(*records, declared=DECLARED, samples=0, minor=2, version="4.2"):
    titles = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO"]
    titles += ["FORMAT", *map(str, range(samples))] if samples else []
    text = "\n".join([f"##fileformat=VCFv{version}", *declared, "\t".join(titles), "\0"]).encode()
    return b"BCF\2" + struct.pack("<BI", minor, len(text)) + text + b"".join(records)


@pytest.fixture
def read(tmp_path):
    """The columns of each record."""

    def read(data, pool=None):
        (tmp_path / "calls").write_bytes(data)
        with open_vcf(tmp_path / "calls") as file:
            read_header(file)
            text = b"".join(file.map_chunks(bytes, pool)).decode()
        return [line.split("\t") for line in text.split("\n")[:-1]]

    return read


def samples_of(read, key, kind, vectors, **header):
    one = record(fields=[(key, typed(kind, *vectors))], samples=len(vectors))
    return read(bcf(one, samples=len(vectors), **header))[0][9:]


def test_the_site_columns(read):
    flags = [(DB, b"\0"), (DB, typed(INT8, [1])), (X, typed(INT8, []))]
    records = record(alleles=[b"A"], pos=-1), record(contig=1, filters=[0, LOW], info=flags)
    assert read(bcf(*records)) == [
        ["one", "0", ".", "A", ".", "30", ".", "."],
        ["two", "10", ".", "A", "C", "30", "PASS;low", "DB;DB;X=."],
    ]


def test_idx_numbers_the_names_and_leaves_the_header(read, tmp_path):
    declared = ["##contig=<ID=far,IDX=7>", '##INFO=<IDX=300,ID=X,Description="a,IDX=1">']
    data = bcf(record(contig=7, info=[(300, typed(INT8, [5]))]), declared=declared)
    assert read(data)[0][::7] == ["far", "X=5"]
    assert contig_names(tmp_path / "calls") == [""] * 7 + ["far"]
    with open_vcf(tmp_path / "calls") as file:
        lines = read_header(file).lines[1:3]
    assert lines == ["##contig=<ID=far>", '##INFO=<ID=X,Description="a,IDX=1">']


@pytest.mark.parametrize(("kind", "most"), [(INT8, 127), (INT16, 32767), (INT32, 2**31 - 1)])
def test_integers_of_each_width(read, kind, most):
    vectors = [[most, 7 - most, 0], [MISSING, 1, END], [MISSING, END, END], [END] * 3]
    assert samples_of(read, X, kind, vectors) == [f"{most},{7 - most},0", ".,1", ".", "."]
    vectors = [[2, 5, END], [0, 4, END], [4, END, END], [MISSING, END, END], [2, 4, most]]
    expected = ["0|1", "./1", "1", ".", f"0/1|{most // 2 - 1}"]
    assert samples_of(read, GT, kind, vectors) == expected


def test_floats_are_those_of_printf(read):
    rng = np.random.default_rng(1)
    anything = rng.integers(0, 0x7F800000, 5000, np.uint32).view(np.float32)
    ties = rng.integers(0, 2**21, 5000) / 2.0 ** rng.integers(0, 8, 5000)
    edges = np.float32([1e-4, 1e-3, 0.1, 1, 1e5, 999999.5, 1e6, 0, np.inf])
    near = [np.nextafter(edges, np.float32(way)) for way in (0, np.inf)]
    floats = np.concatenate([anything, ties, 10 ** rng.uniform(-5, 7, 5000), edges, *near])
    floats = np.float32([*floats, *-floats[::7], np.nan]).tolist()
    text = read(bcf(record(info=[(X, typed(FLOAT, [*floats, MISSING, END]))])))[0][7]
    assert text[2:].split(",") == [*(f"{value:g}" for value in floats), "."]


def test_a_string_cannot_pass_for_other_fields(read):
    strings = [b"ab\0\0", b"\0\0\0\0", b"\7\0\0\0", b"a:\t\n"]
    assert samples_of(read, X, CHAR, strings) == ["ab", ".", ".", "a%3A%09%0A"]
    one = record(alleles=[b"A", b"C,G"], info=[(X, typed(CHAR, b"a;DB"))])
    assert read(bcf(one))[0][4::3] == ["C%2CG", "X=a%3BDB"]


def test_version_2_1_pads_with_missing_values(read):
    assert samples_of(read, GT, INT8, [[3, 5], [4, MISSING], [MISSING] * 2], minor=1) == [
        "0|1",
        "1",
        ".",
    ]
    assert samples_of(read, X, INT8, [[-127, MISSING], [MISSING, 1]], minor=1) == ["-127", ".,1"]
    assert samples_of(read, X, CHAR, [b",a,b"], minor=1) == ["a,b"]


def test_the_first_phase_mark_counts_from_vcf_4_4_on(read):
    vectors = [[3, 5], [2, 5], [3, 4], [2, 4]]
    assert samples_of(read, GT, INT8, vectors, version="4.4") == ["0|1", "/0|1", "|0/1", "0/1"]
    unmarked = ["0|1", "0|1", "0/1", "0/1"]
    assert samples_of(read, GT, INT8, vectors, version="4.3") == unmarked
    old = [*DECLARED, "##bcftools_viewVersion=1.16+htslib-1.16"]
    assert samples_of(read, GT, INT8, vectors, version="4.4", declared=old) == unmarked


def test_a_record_may_leave_out_its_samples(read):
    rows = read(bcf(record(samples=2), record(), samples=2))
    assert [row[8:] for row in rows] == [["."] * 3] * 2


def test_text_many_times_the_size_of_its_records(read):
    one = record(fields=[(X, typed(INT8, []))] * 20, samples=3000)
    rows = read(bcf(one, one, samples=3000))
    assert [row[9:] for row in rows] == [[":".join("." * 20)] * 3000] * 2


@pytest.mark.parametrize("size", [1, 7, 50, 3000])
def test_pieces_may_be_cut_anywhere(read, monkeypatch, size):
    monkeypatch.setattr(compression, "PIECE_SIZE", size)
    rng = random.Random(size)
    alts = [b"C" * rng.choice([1, 1, 20, 200]) for _ in range(60)]
    padded = [*DECLARED, "##" + "x" * (1 << 16)]  # Past what is read ahead to tell the encoding.
    data = bcf(*(record(alleles=[b"A", alt]) for alt in alts), declared=padded)
    data = bgzip(data[:65_500])[:-28] + bgzip(data[65_500:], size)
    with ThreadPoolExecutor(2) as pool:
        for own in (None, pool):
            assert [row[4].encode() for row in read(data, own)] == alts


def _resized(one, site, rest):
    lengths = struct.unpack_from("<II", one)
    return struct.pack("<II", lengths[0] + site, lengths[1] + rest) + one[8:]


_CALLED = record(fields=[(GT, typed(INT8, [2, 4]))], samples=1)
DAMAGE = {
    "contig is not in the header": [record(contig=2), record(contig=-1)],
    "key is not in the header": [
        record(filters=[9]),
        record(filters=[X]),
        record(info=[(-1, b"\0")]),
        record(fields=[(DB, b"\0")], samples=1),
    ],
    "type that it cannot have": [record(info=[(X, tag)]) for tag in (b"\x14", b"\x10\0")]
    + [record(info=[(X, b"\xf1\x11\xff")])],
    "allele is missing or holds a zero": [record(alleles=[]), record(alleles=[b"A", b"C\0"])],
    "another number of samples": [record(fields=[(GT, typed(INT8, [2], [4]))], samples=2)],
    "do not add up": [
        _resized(_CALLED, 1, -1),
        _resized(_CALLED, -1, 1),
        _resized(_CALLED, 0, 1) + b"\0",
    ],
    "impossible length": [bytes(100), _resized(_CALLED, 1 << 30, 0)],
}


@pytest.mark.parametrize(("words", "records"), DAMAGE.items(), ids=DAMAGE)
def test_damage_is_refused_with_its_line(read, words, records):
    for damaged in records:
        with pytest.raises(InputError, match=words) as caught:
            read(bcf(_CALLED, damaged, _CALLED, samples=1))
        assert (caught.value.code, caught.value.line) == (Code.DAMAGED, len(DECLARED) + 4)


@pytest.mark.parametrize(
    "line",
    [
        "##INFO=<ID=Y,IDX=2>",
        "##INFO=<ID=X,IDX=8>",
        "##contig=<ID=three,IDX=-1>",
        "##contig=<ID=three,IDX=99999999999>",
        "one\t5\t.\tA\tC\t.\t.\t.",
    ],
)
def test_a_header_that_cannot_be_trusted(read, line):
    with pytest.raises(InputError, match="corrupt"):
        read(bcf(declared=[*DECLARED, line]))


def test_a_later_version(read):
    with pytest.raises(InputError, match=r"BCF 2\.3 is not supported"):
        read(bcf(minor=3))
