"""`qfy` gives hap.py's tables for the annotated VCF of hap.py, of vcfeval and of varmatch."""

import csv
import gzip
from pathlib import Path

import pytest

import varmatch
from tests.support.inputs import write_inputs
from varmatch.cli import main
from varmatch.results.tables import ALL_COUNTS
from varmatch.simulate import simulate

REFERENCE = "GATTACAGCTTTTGACACACGTCAGGATCCA" * 8
HEAD = "##fileformat=VCFv4.2\n#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT TRUTH QUERY\n"
LINES = """\
chr1 2 . A C . . BS=2 GT:BD:BK:QQ 0/1:TP:gm 0/1:TP:gm:30
chr1 9 . CT C . . BS=9 GT:BD:BK 0/1:TP:gm .
chr1 12 . TT T . low BS=9 GT:QQ:BD:BK . 0/1:7:TP:gm
chr1 22 . T G . . BS=22 GT:BK:BD:QQ 1/1:am:FN 0/1:am:FP:5
chr1 33 . A C . . . GT:BD 0/1:N 0/1:N
chr1 64 . A C . . BS=64 GT:BD:QQ .:UNK 0/1:UNK:9
chr1 219 . A C . . BS=219 GT:QQ:BD:BK . 0/1:3:FP:lm
"""


@pytest.fixture
def qfy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_inputs(tmp_path, REFERENCE, [], [])

    def run(flags="", text=HEAD + LINES):
        Path("in.vcf").write_text(text.replace(" ", "\t"))
        return main(["qfy", "in.vcf", "-r", "ref.fa", "-o", "out", *flags.split()])

    return run


def counts(path):
    """By Type, Subtype, Subset, Filter and QQ."""
    with (gzip.open if str(path).endswith(".gz") else open)(path, "rt") as file:
        return {
            " ".join(row[key] for key in ("Type", "Subtype", "Subset", "Filter", "QQ")): [
                int(float(row[key] or 0)) for key in ALL_COUNTS
            ]
            for row in csv.DictReader(file)
        }


def test_decisions_filters_and_scores_are_counted_as_hap_py_does(qfy):
    assert qfy("-t ga4gh --roc-filter low") == 0
    found = counts("out.roc.all.csv.gz")
    assert found["SNP * * ALL *"] == [2, 1, 1, 4, 1, 2, 1, 1, 1]
    assert found["SNP * * ALL 30.000000"][:6] == [2, 1, 1, 1, 1, 0]
    for row in ("ALL *", "SEL *", "ALL 7.000000"):
        assert found[f"INDEL * * {row}"][:5] == [1, 1, 0, 1, 1]
    assert found["INDEL * * PASS *"][:5] == [1, 0, 1, 0, 0]
    assert not [*Path().glob("out.vcf*"), *Path().glob("out.runinfo*")]


def test_regions_and_the_new_vcf(qfy):
    Path("bed").write_text("chr1\t0\t100\n")
    assert qfy("-f bed --stratification-region near:bed -V") == 0
    found = counts("out.extended.csv")
    assert found["SNP * * ALL *"] == [2, 1, 1, 4, 1, 1, 2, 1, 0]
    assert found["SNP * near ALL *"] == [2, 1, 1, 3, 1, 1, 1, 1, 0]
    again = "qfy out.vcf.gz -r ref.fa -o again -f bed --stratification-region near:bed"
    assert main(again.split()) == 0
    assert counts("again.roc.all.csv.gz") == counts("out.roc.all.csv.gz")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("FN", "MISS", "line 6: BD is none of"), ("BD", "XX", "no record has a decision")],
)
def test_other_files_are_refused(qfy, capsys, old, new, message):
    assert qfy(text=HEAD + LINES.replace(old, new)) == 1
    assert message in capsys.readouterr().err and not list(Path().glob("out*"))
    assert main(["qfy", "truth.vcf", "-r", "ref.fa", "-o", "out"]) == 1
    assert "not TRUTH and QUERY" in capsys.readouterr().err


def test_only_a_run_at_the_prefix_is_replaced(qfy):
    Path("out.vcf.gz").write_text("mine")
    assert qfy() == 0 and Path("out.vcf.gz").read_text() == "mine"
    varmatch.compare("truth.vcf", "query.vcf", "ref.fa", output="out")
    assert qfy() == 0 and not Path("out.runinfo.json").exists()


def test_our_own_files_give_their_runs_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(simulate(tmp_path, contigs=2, length=20_000).truth.parent)
    regions = "-r reference.fa -f confident.bed --stratification strata.tsv"
    for words in (
        f"happy truth.vcf query.vcf {regions} -o run --engine vcfeval",
        f"qfy run.vcf.gz {regions} -o again --adjust-conf-regions truth.vcf",
        f"happy truth.vcf query.vcf {regions} -o whole -D --no-leftshift --no-adjust-conf-regions",
        "vcfeval -b truth.vcf -c query.vcf -t reference.fa -o rtg -m ga4gh -f QUAL --ref-overlap"
        " --all-records",
        f"qfy rtg/output.vcf.gz {regions} -o other",
    ):
        assert main(words.split()) == 0
    assert counts("again.roc.all.csv.gz") == counts("run.roc.all.csv.gz")
    assert Path("other.summary.csv").read_text() == Path("whole.summary.csv").read_text()


def test_hap_pys_own_file_gives_its_tables(data, tmp_path):
    folder = data / "hg002"
    theirs = folder / "expected/happy.ont.as-written"
    words = ["qfy", f"{theirs}.vcf.gz", "-r", folder / "ref.fa.gz", "-o", tmp_path / "out"]
    words += ["-f", folder / "confident.bed", "--stratification", folder / "strata.tsv"]
    assert main(list(map(str, words))) == 0
    ours, expected = counts(tmp_path / "out.extended.csv"), counts(f"{theirs}.extended.csv")
    for row in (row for row in expected if "TS_" not in row):
        assert ours[row] == expected[row], row
