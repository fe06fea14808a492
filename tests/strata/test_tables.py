"""The reader of typed tables, through manifests and BED files."""

import random

import pytest

from strata.errors import InputError
from strata.io import compression
from strata.io.bed import read_regions
from strata.io.manifest import read_manifest
from strata.io.tables import whole_number
from strata.regions import RegionSet
from tests.support.file_forms import saved_tables

BED = [["chr1", 0, 10, "one, two"], ["2", 1500, 2500, 'a "b"'], ["2", 3000, 3001, "exon 1 2"]]
MANIFEST = [["gc high", "a b.bed"], ['5" end; x,y', "c,d.bed"]]


@pytest.fixture
def write(tmp_path):
    for name in ("a.bed", "a b.bed", "c,d.bed"):
        (tmp_path / name).touch()

    def write(text):
        (tmp_path / "table").unlink(missing_ok=True)
        (tmp_path / "table").write_bytes(text.encode() if isinstance(text, str) else text)
        return tmp_path / "table"

    return write


def strata_of(path, **options):
    return [[name, file.name] for name, file in read_manifest(path, **options).items()]


def rows_of(path):
    labelled = read_regions(path, labels=True).labelled
    return [[*row, label] for label, regions in labelled.items() for row in regions]


def test_a_manifest_however_it_was_saved(write):
    for text in saved_tables(["Name", "BED file"], MANIFEST):
        assert strata_of(write(text)) == MANIFEST, text


def test_a_bed_however_it_was_saved(write):
    for text in saved_tables(["Chrom", "Start", "End", "Name"], BED):
        assert [row[:3] for row in rows_of(write(text))] == [row[:3] for row in BED], text
        if "\t" not in text and ("," in text.splitlines()[-1] or ";" in text):
            assert rows_of(write(text)) == BED, text


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("x,y a.bed", "x,y"),
        ('"x" y\t\ta.bed', '"x" y'),
        ('5"\ta.bed\t6"', '5"'),
        ("x y,a.bed", "x y"),
        ("# path\tname\nx\ta.bed", "x"),
        ("#path\tname\na.bed\tx", "x"),
        ("Spring strata\n#name\tpath\nx\ta.bed", "x"),
        ("name\ta.bed", "name"),
    ],
)
def test_typed_manifests(write, text, name):
    assert strata_of(write(text)) == [[name, "a.bed"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Spring strata\nx\ta.bed\n", "line 1: the file of 'Spring'.*start it with #"),
        ("gc high,\nx,a.bed\n", "line 1: .*start it with #"),
        ("y\tgone.bed\nname\tpath\nx\ta.bed\n", "line 1: .*gone.bed, does not exist"),
        ("name,path\ny,gone\nx,a.bed\n", "line 2: .*gone, does not exist"),
        ("a.bed\tx\n", "line 1: the file of 'a.bed'"),
        ("path,name\na.bed,x,y\n", "line 2: the cell 'y' has no column"),
        ("x\t.\n", "is a folder"),
    ],
)
def test_no_row_of_a_manifest_is_lost(write, text, message):
    with pytest.raises(InputError, match=message):
        read_manifest(write(text))


def test_the_working_folder_comes_first_only_on_request(write, tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    (tmp_path / "work/a.bed").touch()
    monkeypatch.chdir(tmp_path / "work")
    manifest = write("x a.bed\n")
    assert read_manifest(manifest)["x"] == tmp_path / "a.bed"
    assert read_manifest(manifest, working_folder_first=True)["x"].samefile("a.bed")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("1\t50.0\t6.0E+01", ""),
        ("1;50,0;6,0E+01", ""),
        ('"1"\t50\t60', ""),
        ("1,50,60,exon 1 2", ""),
        ("chrom,start,end,score\n1,50,60,500", ""),
        (",chrom,start,end\n0,1,50,60", ""),
        ("name\tstart\tend\tchrom\ng\t50\t60\t1", ""),
        ("id\ttxStart\ttxEnd\tstart\tend\tcontig\n1\t50\t60\t7\t8\t9", ""),
        ("chrom\t\tstart\t\tend\n1\t50\t60", ""),
        ("#chrom\tend\tstart\n1\t50\t60", "is a comment"),
        ("Spring targets,,\n1,50,60", "line 1: 'Spring targets,,' was taken for a title"),
    ],
)
def test_typed_beds(write, caplog, text, warning):
    assert list(read_regions(write(text)).regions) == [("1", 50, 60)]
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


def test_a_commented_header_decides_where_the_usual_order_fails(write):
    text = "#bin\tchrom\tchromStart\tchromEnd\tname\n585\tchr1\t50\t60\tg\n"
    assert rows_of(write(text)) == [["chr1", 50, 60, "g"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,0,5\na,1.23E+08,123456789\n", r"line 2: .*'1.23E\+08' may be rounded"),
        ("a;1.000;2.000\n", "'1.000' may have thousands separators"),
        ("a,0,5\na,1,500,2,500\n", "line 2: .*thousands separators"),
        ("chrom,start,end\na,1,500,2,500\n", "line 2: .*thousands separators"),
        ("a\t1 500\t2 500\n", "'1 500' may have thousands separators"),
        ("chr1\t0\t10 503\n", "line 1: .*'10 503' may have thousands separators"),
        ("a\t0\t5\tx\na\t7\t1 000 000\ty\n", "line 2: .*'1 000 000' may have thousands"),
        ("a\t1 500\t2000\n", "'1 500' may have thousands separators"),
        pytest.param("a\t0\t5\n" * 999 + "a\t1 500\t2 500\n", "line 1000: .*thousands", id="late"),
        ("a;0,5;9\n", "line 1: .* is not an interval"),
        ("a,0,5\n\na,9.0,5\n", "line 3: 'a,9.0,5' ends before it starts"),
        ("a,,5,9\n", "line 1: .* is not an interval"),
        ("chr1\na,0,5\n", "line 1: 'chr1' is not an interval.*start it with #"),
        ("chr1 50\na\t0\t5\n", "line 1: .* is not an interval"),
        ("chr1:5-9 gene\na\t0\t5\n", "line 1: .* is not an interval"),
        ("chr1,NA,NA\na,0,5\n", "line 1: .* is not an interval"),
        ("a,0.5,9\nchrom,start,end\na,0,5\n", "line 1: .* is not an interval"),
        ('"chrom" "start" "end"\n"1" 2 10 20\n', "line 2: .*row names"),
        ('"chrom","start","end"\n"1",2,1000,2000\n', "line 2: .*row names"),
        ("end start chrom x\n9 5 a\n", "line 2: .*fewer cells"),
    ],
)
def test_no_row_of_a_bed_is_lost_or_guessed(write, text, message):
    with pytest.raises(InputError, match=message):
        read_regions(write(text))


@pytest.mark.parametrize("line", ["a 1 10 503", "a\t1 10\tx", "a\t1\t10 x", "a\t1\t10 \t503"])
def test_a_space_that_cannot_be_within_a_number_separates_columns(write, line):
    assert list(read_regions(write(line + "\n")).regions) == [("a", 1, 10)]


@pytest.mark.parametrize("form", ["{},{},{}", '"{}";{}.0;{}', "{}\t{}.0\t{}"])
def test_a_long_table_keeps_its_rows_and_line_numbers(write, monkeypatch, form):
    monkeypatch.setattr(compression, "PIECE_SIZE", 5000)
    monkeypatch.setattr(compression, "_READ_SIZE", 5000)
    rng = random.Random(1)
    rows = [(f"c{rng.randrange(50)}", at, at + 9) for at in rng.choices(range(9999), k=6000)]
    text = "chrom,start,end\n" + "".join(form.format(*row) + "\n" for row in rows)
    assert read_regions(write(text)).regions == RegionSet.from_intervals(rows)
    with pytest.raises(InputError, match="line 6002: 'oops' is not an interval"):
        read_regions(write(text + "oops\n"))


def test_latin_1_is_read_with_a_warning(write, caplog):
    assert strata_of(write(b"# caf\xe9\nx\ta.bed\n")) and not caplog.text
    assert strata_of(write(b"caf\xe9\ta.bed\n")) == [["café", "a.bed"]]
    for separator in (b"\t", b", "):
        assert rows_of(write(separator.join([b"a", b"0", b"5", b"caf\xe9"])))[0][3] == "café"
    assert caplog.text.count("was read as Latin-1") == 3


def test_a_number_is_exact_or_refused():
    rng = random.Random(2)
    for number in (rng.randrange(10 ** rng.randrange(1, 10)) for _ in range(300)):
        for decimals in range(12):
            written = f"{number:.{decimals}E}"
            if decimals >= len(str(number)) - 1:
                assert whole_number(written) == whole_number(f"{number}.0") == number
            else:
                with pytest.raises(InputError, match="rounded"):
                    whole_number(written)
    assert {whole_number(text) for text in ("", "NaN", "inf", "1.5", "5,", "1_0", "5e-1")} == {None}
