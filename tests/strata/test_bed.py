import hashlib
import random

import pandas as pd
import pytest

from strata.errors import InputError
from strata.io import compression
from strata.io.bed import parse_locations, read_regions
from strata.regions import MAX_LENGTH, RegionSet
from tests.support.file_forms import FORMS, named_pipe

ROWS = [("chr1", 0, 10), ("chr1", 20, 30), ("chr2", 5, 6)]
CLEAN = "chr1\t0\t10\nchr1\t20\t30\nchr2\t5\t6\n"
GFF = "".join(f"{n}\tmy tool\texon\t{s + 1}\t{e}\t.\t+\t.\tID=x\n" for n, s, e in ROWS)
LAYOUTS = {
    "track and browser": f"browser position chr1:1-5\ntrack name=x\n{CLEAN}track name=y\n",
    "comments": f"#chrom\tstart\tend\n{CLEAN}# the end\n",
    "column titles": f"Chromosome\tchromStart\tchromEnd\n{CLEAN}",
    "spaces": CLEAN.replace("\t", "  "),
    "extra columns": CLEAN.replace("\n", "\tsome name\t0\t+\n"),
    "unsorted and overlapping": "chr1 25 30\nchr2 5 6\nchr1 0 10\nchr1 20 25\nchr1 2 3\nchr3 4 4\n",
    "joined files": f"{CLEAN}\ufeff{CLEAN}",
    "picard": "@HD\tVN:1.6\n@SQ\tSN:chr1\tLN:99\n"
    + "".join(f"{name}\t{start + 1}\t{end}\t+\tx\n" for name, start, end in ROWS),
    "gff3": f"##gff-version 3\n{GFF}###\n##FASTA\n>chr1\nACGT\n",
    "gtf": GFF.replace("ID=x", 'gene_id "x";'),
    "gtf with telling words": GFF.replace("my tool\texon", "transposon\tstop_codon"),
}


@pytest.fixture
def read(tmp_path):
    def read(content, name="my régions", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_regions(tmp_path / name, **options)

    return read


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_in_every_form(read, layout):
    for name, form in FORMS.items():
        content = form(LAYOUTS[layout].encode())
        file = read(content)
        assert list(file.regions) == ROWS, name
        assert file.sha256 == hashlib.sha256(content).hexdigest()


def test_pipe_latin_1_and_empty_files(read, tmp_path):
    with named_pipe(tmp_path / "pipe", b"# caf\xe9\n" + CLEAN.encode()) as pipe:
        assert list(read_regions(pipe).regions) == ROWS
    assert not read("").regions
    assert not read("track name=x\n", labels=True).labelled


def test_an_interval_list_without_header_is_told_by_its_name(read):
    assert list(read("a\t1\t5\t+\tx\n", "baits.interval_list").regions) == [("a", 0, 5)]


def test_labels(read):
    text = "a\t0\t5\tone two\t9\r\nb 1 2 x 9\na\t7\t9\t.\na\t9\t11\t\t9\na\t20\t21\nb\t2\t4\tx\r\n"
    labelled = read(text, labels=True).labelled
    assert {label: list(regions) for label, regions in labelled.items()} == {
        "one two": [("a", 0, 5)],
        "x": [("b", 1, 4)],
    }
    assert read(text).labelled == {}


def test_many_contigs_and_labels_across_chunks(read, monkeypatch):
    monkeypatch.setattr(compression, "PIECE_SIZE", 9000)
    monkeypatch.setattr(compression, "_READ_SIZE", 9000)
    rng = random.Random(1)
    rows = [(f"c{rng.randrange(500)}", at, at + 9) for at in rng.choices(range(999), k=9000)]
    text = "".join(f"{name}\t{start}\t{end}\tL{start % 7}\n" for name, start, end in rows)
    file = read(text, labels=True)
    assert file.regions == RegionSet.from_intervals(rows)
    assert file.labelled["L3"] == RegionSet.from_intervals(row for row in rows if row[1] % 7 == 3)
    with pytest.raises(InputError, match="line 9002: 'oops' is not an interval"):
        read(f"#header\n{text}oops\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\t0\t5\na\t7\n", "line 2: .* is not an interval"),
        ("a\t0\t1e+05\n", "line 1: .* is not an interval"),
        ("a\t1,000\t2,000\n", "line 1: .* is not an interval"),
        ("a\tNA\tNA\n", "line 1: .* is not an interval"),
        ("a\t\t5\t9\n", "line 1: .* is not an interval"),
        ("\t1\t5\t9\n", "line 1: .* is not an interval"),
        ("a\t0\t5\nchrom\tstart\tend\n", "line 2: .* is not an interval"),
        ("a\t-1\t5\n", "before the start"),
        ("@HD\tVN:1\na\t0\t5\t+\tx\n", "line 2: .* before the start"),
        ("#x\n\na\t9\t5\n", "line 3: .* ends before it starts"),
        (f"a\t0\t{2**31}\n", "above the limit"),
        (">chr1\nACGT\n", "is a FASTA file"),
        ("chr1\t5000\t6\t60\t61\n", "is a FASTA index"),
        ("##fileformat=VCFv4.2\n", "is a VCF file"),
        ("chr1\t5\t.\tA\tC\t.\t.\t.\n", "is not an interval"),
        ("BAM\1\0\0\0\0", "binary"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_data_frames():
    frame = pd.DataFrame({"End": [5, 9], "Start": [0.0, 7.0], "chr": [1, 2], "name": ["x", None]})
    file = read_regions(frame, labels=True)
    assert list(file.regions) == [("1", 0, 5), ("2", 7, 9)]
    assert {label: list(rows) for label, rows in file.labelled.items()} == {"x": [("1", 0, 5)]}
    assert list(read_regions(pd.DataFrame(ROWS)).regions) == ROWS
    for bad in [("a", 0.5, 3), ("a", None, 3), (None, 0, 3), ("a", 4, 3), ("a", "x", 3)]:
        with pytest.raises(InputError, match="row 3 is not an interval"):
            read_regions(pd.DataFrame([*ROWS, bad]))


def test_bedtools_objects_need_no_program(monkeypatch):
    pybedtools = pytest.importorskip("pybedtools")
    monkeypatch.setenv("PATH", "")
    for text in (CLEAN, GFF.replace("my tool", "tool")):
        saved = pybedtools.BedTool(text, from_string=True)
        assert list(read_regions(saved).regions) == ROWS
        assert list(read_regions(saved.filter(lambda row: row.chrom == "chr1")).regions) == ROWS[:2]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("chr1,chr2:1,000-2,000", [("chr1", 0, MAX_LENGTH), ("chr2", 999, 2000)]),
        ("1:5-10,2:7, 3:9-", [("1", 4, 10), ("2", 6, 7), ("3", 8, MAX_LENGTH)]),
        ("1:5-10,22", [("1", 4, 10), ("22", 0, MAX_LENGTH)]),
        ("1:5-10,100:1-2", [("1", 4, 10), ("100", 0, 2)]),
        ("HLA-A*01:01", [("HLA-A*01:01", 0, MAX_LENGTH)]),
        ("HLA-A*01:01:3-4", [("HLA-A*01:01", 2, 4)]),
    ],
)
def test_locations(text, rows):
    assert list(parse_locations(text, known={"HLA-A*01:01"})) == rows


@pytest.mark.parametrize("text", ["", "a:0-5", "a:9-5", "a:x-5", "a:1-5k", ":1-5"])
def test_bad_locations(text):
    with pytest.raises(InputError):
        parse_locations(text)


def test_braces_tell_a_name_with_colons_from_a_range():
    known = {"a", "a:1-5"}
    assert list(parse_locations("{a}:1-5,{a:1-5}:2-3", known)) == [("a", 0, 5), ("a:1-5", 1, 3)]
    assert [row[:2] for row in parse_locations("{a:1-5},{b:7}", known)] == [
        ("a:1-5", 0),
        ("b:7", 0),
    ]
    with pytest.raises(InputError, match=r"ambiguous. Write \{a:1-5\} or \{a\}:1-5"):
        parse_locations("a:1-5", known)
