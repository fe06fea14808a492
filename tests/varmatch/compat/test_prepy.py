"""Each of pre.py's flags does what it says."""

from pathlib import Path

import pysam
import pytest

import varmatch
from tests.support.inputs import totals, vcf_text, write_inputs
from varmatch.cli import main

REFERENCE = "GATTACAGCTTTTGACACACGTCAGGATCCA" * 8
SNP, LATE, COMPLEX = "2 A C 0/1", "12 TT T 0/1", "22 TCAG GCA 1/1"


@pytest.fixture
def prepy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(records, flags="", contig="chr1", status=0):
        write_inputs(tmp_path, {"chr1": REFERENCE, "chrX": REFERENCE}, [], [])
        text = records if isinstance(records, str) else vcf_text(records, contig)
        Path("in.vcf").write_text(text)
        assert main(["prepy", "in.vcf", "out.vcf.gz", "-r", "ref.fa", *flags.split()]) == status
        return [] if status else [f"{own[1]} {own[3]} {own[4]} {own[-1]}" for own in indexed()]

    return run


def indexed():
    with pysam.TabixFile("out.vcf.gz") as file:
        return [line.split("\t") for name in file.contigs for line in file.fetch(name)]


@pytest.mark.parametrize(
    ("flags", "written"),
    [
        ("", ["9 CT C 0/1", "22 T G 1/1", "24 AG A 1/1"]),
        ("-D", ["9 CT C 0/1", COMPLEX]),
        ("--no-leftshift", [LATE, "22 T G 1/1", "24 AG A 1/1"]),
        ("-D --no-leftshift", ["5 A G 0/0", LATE, COMPLEX]),
        ("-D --no-leftshift --bcftools-norm", ["5 A G 0/0", "9 CT C 0/1", COMPLEX]),
    ],
)
def test_shifting_and_decomposing(prepy, flags, written):
    assert prepy(["5 A G 0/0", LATE, COMPLEX], flags) == written


def test_only_called_alleles_are_written(prepy):
    records = ["2 A C,G,T 1/3", "5 A G,* 2/2", "7 A <NON_REF> 0/0", "22 T G,<NON_REF> 0/1"]
    records += ["33 A C,<NON_REF> 1/2", "36 A C ./."]
    assert prepy(records) == ["2 A C 1/0", "2 A T 0/1", "22 T G 0/1"]
    assert prepy(records[2:], "-D --no-leftshift --convert-gvcf-to-vcf") == ["22 T G 0/1"]


@pytest.mark.parametrize(
    ("records", "written"),
    [
        (["9 CTT C,CT 1/2"], ["9 CTT C 1/0", "10 TT T 0/1"]),
        (["11 TTT TT,T 1/2"], ["9 CTT C 0/1", "10 TT T 1/0"]),
        (["9 CT C,CTT 1|2"], ["9 CT C 1|0", "10 T TT 0|1"]),
        (["9 CTT C,CT 0/2"], ["9 CT C 0/1"]),
        (["10 T A 0/1", "11 TTT T,TT 1/2"], ["10 T A 0/1", "11 TTT T 1/0", "12 TT T 0/1"]),
    ],
)
def test_the_second_indel_of_a_call_stays_right_of_the_first(prepy, records, written):
    assert prepy(records) == written


def test_filters_and_regions(prepy):
    records = [f"{SNP} 9 low", "5 A G 0/1 9 low;far", "9 CT C 0/1", "22 T G 1/1 9 ."]
    Path("bed").write_text("chr1\t9\t22\n")
    for flags, kept in {
        "--pass-only": "9 22",
        "--filters-only low": "5 9 22",
        "-R bed": "9 22",
        "-T bed": "22",
        "-l chr1:3-9": "5 9",
        "-l chrX": "",
    }.items():
        assert [own.split()[0] for own in prepy(records, flags)] == kept.split()


def test_names_sex_and_wrong_records(prepy):
    assert prepy(["2 A C 1"], "--gender male --fixchr", "X") == ["2 A C 1/1"]
    assert indexed()[0][0] == "chrX"
    assert prepy(["2 A C 1"], "--gender male") == prepy(["2 A C 1"], "", "X") == ["2 A C 1"]
    prepy([SNP], "--no-fixchr", "1", status=1)
    right = [f"{2 + 31 * number} A C 0/1" for number in range(8)]
    assert len(prepy([*right, "3 G C 0/1", SNP])) == 10
    assert prepy([*right, "3 G C 0/1", SNP], "--bcftools-norm") == right


def test_somatic_columns_become_one(prepy):
    head = '##fileformat=VCFv4.2\n##FORMAT=<ID=DP,Number=1,Type=Integer,Description="">\n'
    titles = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT NORMAL TUMOR\n"
    text = head + (titles + "chr1 2 . A C,G . . . DP 30 50\n").replace(" ", "\t")
    assert prepy(text, "--somatic") == ["2 A C ./1", "2 A G ./1"]
    assert main(["prepy", "in.vcf", "out", "-r", "ref.fa", "--bcf", "--set-gt", "hom"]) == 0
    with pysam.VariantFile("out.bcf") as file:
        record = next(file.fetch("chr1"))
        assert dict(record.info) == {"NORMAL_DP": (30,), "TUMOR_DP": (50,)}
        assert record.samples["SAMPLE"]["GT"] == (1, 1)


@pytest.mark.parametrize("flags", [[], ["--no-leftshift"]])
def test_real_calls_keep_their_haplotypes(data, tmp_path, flags):
    calls, reference = data / "na12878/freebayes.vcf.gz", data / "na12878/ref.fa.gz"
    output = tmp_path / "out.vcf.gz"
    assert main(["prepy", str(calls), str(output), "-r", str(reference), *flags]) == 0
    found, pieces, false, missed = totals(
        varmatch.compare(calls, output, reference, filtered_truth=True)
    )
    assert pieces > found > 200 and (false, missed) == (0, 0)


def test_happy_finds_what_hap_py_does_in_preprocessed_calls(data, tmp_path):
    folder, output = data / "hg002", tmp_path / "out"
    calls, reference = f"{output}.vcf", ["-r", str(folder / "ref.fa.gz")]
    assert main(["prepy", str(folder / "ont.vcf.gz"), calls, *reference]) == 0
    words = [str(folder / "truth.vcf.gz"), calls, "-f", str(folder / "confident.bed"), "--no-roc"]
    assert main(["happy", *words, *reference, "-o", str(output)]) == 0
    ours, theirs = (
        [line.split(",")[:5] for line in Path(f"{prefix}.summary.csv").read_text().splitlines()]
        for prefix in (output, folder / "expected/happy.ont.decomposed")
    )
    assert ours == theirs
