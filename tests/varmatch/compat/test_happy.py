"""Each of hap.py's flags does what it says."""

import csv
import gzip
import subprocess
from pathlib import Path

import pytest

import varmatch
from tests.support.inputs import totals, vcf_text, write_inputs
from varmatch.cli import main
from varmatch.results.details import read_details

REFERENCE = "GATTACAGCTTTTGACACACGTCAGGATCCA" * 8
SNP, OTHER, FAR = "2 A C 0/1", "22 T G 1/1", "219 A C 0/1"
COMMAND = ["happy", "truth.vcf", "query.vcf", "-r", "ref.fa", "-o", "run"]


@pytest.fixture
def happy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(truth, query, flags="", **beds):
        write_inputs(tmp_path, REFERENCE, truth, query)
        for name, rows in beds.items():
            Path(name).write_text("".join(f"chr1 {row}\n".replace(" ", "\t") for row in rows))
        assert main([*COMMAND, *flags.split()]) == 0
        return varmatch.load("run")

    return run


def written(result, side="query"):
    own = result.records[result.records["side"] == side]
    return [f"{row.pos} {row.ref} {row.alt} {row.gt}" for row in own.itertuples()]


def rows(**labels):
    with gzip.open("run.roc.all.csv.gz", "rt") as file:
        wanted = {"Subtype": "*", "QQ": "*", **labels}.items()
        return [row for row in csv.DictReader(file) if wanted <= row.items()]


@pytest.mark.parametrize(
    ("flags", "truth", "query"),
    [
        ("", 0, 3),
        ("-D", 0, 1),
        ("--no-leftshift", 0, 2),
        ("-D --no-leftshift", 0, 0),
        ("-D --no-leftshift --bcftools-norm", 0, 1),
        ("--preprocess-truth", 3, 3),
    ],
)
def test_preprocessing(happy, flags, truth, query):
    mnp, snps = ["2 AT CG 0/1"], ["2 A C 0/1", "3 T G 0/1"]
    forms = [[*one, indel] for one in (mnp, snps) for indel in ("12 TT T 0/1", "9 CT C 0/1")]
    result = happy(forms[0], forms[0], flags)
    assert (written(result, "truth"), written(result)) == (forms[truth], forms[query])
    assert totals(result)[2:] == (0, 0)


def test_hets_that_exclude_each_other_are_joined(happy):
    query = ["2 A C 0/1 5", "2 A G 0/1 7", "5 A AG 0/1", "5 AC A 0/1"]
    result = happy(["2 A C,G 1/2"], query)
    assert written(result) == ["2 A C,G 2/1", "5 A AG 0/1", "5 AC A 0/1"]
    assert result.records["score"][1] == 7
    assert result.runinfo["query"]["rewriting"] == {"records_read": 4, "added": -1}


@pytest.mark.parametrize(
    ("flags", "kept"),
    [("-R bed", [9, 22]), ("-T bed", [22]), ("-l chr1:1-9", [2, 9]), ("-R bed -l chr1:1-9", [9])],
)
def test_limits_go_by_pos_or_ref(happy, flags, kept):
    records = [SNP, "9 CT C 0/1", OTHER]
    result = happy(records, records, flags, bed=["9 30"])
    assert sorted(set(result.records["pos"])) == kept
    assert totals(result) == (len(kept), len(kept), 0, 0)
    account = result.runinfo["truth"]
    assert (account["records"], account["skipped"]) == (3, {"outside_targets": 3 - len(kept)})


def test_confident_regions_are_adjusted(happy):
    records = [SNP, "9 CT C 0/1", "22 T TA 0/1"]
    assert totals(happy(records, records, "-f bed", bed=["0 9", "20 22"]))[:2] == (3, 3)
    assert totals(happy(records, records, "-f bed --no-adjust-conf-regions"))[:2] == (1, 1)


def test_derived_strata(happy):
    def subsets():
        return {row["Subset"]: row["QUERY.TOTAL"] for row in rows(Type="SNP", Filter="ALL")}

    records = [SNP, OTHER, FAR]
    happy(records, records, "-f bed", bed=["0 10", "200 240"])
    assert subsets() == {"*": "3", "TS_boundary": "2", "TS_contained": "1"}
    assert {row["Subset"] for row in rows(Type="INDEL")} == {"*"}
    for flags in ("-f bed -w 10", "-f bed --engine vcfeval"):
        happy(records, records, flags)
        assert subsets() == {"*": "3", "TS_contained": "2"}


def test_sub_strata_and_manifest_paths(happy):
    Path("lists").mkdir()
    Path("lists/strata.tsv").write_text("genes\tbed\n=flat\t../bed\n")
    flags = "--stratification lists/strata.tsv --roc-regions genes_a"
    happy([SNP, OTHER], [SNP], flags, bed=["0 10 a", "10 30 b"])
    own = rows(Type="SNP", Filter="ALL")
    assert [(r["Subset"], r["Subset.Level"][0], r["TRUTH.TP"], r["TRUTH.FN"]) for r in own] == [
        ("*", "0", "1", "1"),
        ("flat", "0", "1", "1"),
        ("genes", "0", "1", "1"),
        ("genes_a", "1", "1", "0"),
        ("genes_b", "1", "0", "1"),
    ]
    assert {row["Subset"] for row in rows(QQ="50.000000")} == {"*", "genes_a"}


@pytest.mark.parametrize("text", ["", "genes\n", "genes\tnowhere.bed\n", "a\tbed\na\tbed\n"])
def test_a_bad_manifest_is_an_error(happy, capsys, text):
    happy([SNP], [SNP], bed=["0 9"])
    Path("strata.tsv").write_text(text)
    assert main([*COMMAND, "--stratification", "strata.tsv"]) == 1
    assert "strata.tsv" in capsys.readouterr().err


def test_filters(happy):
    truth, query = [SNP, OTHER, f"{FAR} 9 old"], [f"{SNP} 9 a", f"{OTHER} 9 a;b", FAR]
    assert totals(happy(truth, query)) == (2, 2, 1, 0)
    assert totals(happy(truth, query, "--usefiltered-truth")) == (3, 3, 0, 0)
    assert totals(happy(truth, query, "--pass-only")) == (0, 0, 1, 2)
    assert totals(happy(truth, query, "--filters-only a")) == (1, 1, 1, 1)
    happy(truth, query, "--roc-filter a")
    found = {row["Filter"]: (row["TRUTH.TP"], row["METRIC.Recall"]) for row in rows(Type="SNP")}
    assert found == {
        "ALL": ("2", "1.0"),
        "PASS": ("0", "0.0"),
        "SEL": ("1", "0.5"),
        "SEL_IGN_a": ("2", ""),
        "b": ("1", ""),
    }
    assert gzip.decompress(Path("run.roc.Locations.SNP.SEL.csv.gz").read_bytes()).count(b"\n") == 3
    happy(truth, query)
    assert not list(Path().glob("*SEL*"))


@pytest.mark.parametrize(
    ("flags", "gt"),
    [
        ("--somatic", "./1"),
        ("--set-gt hemi", "1"),
        ("--set-gt het", "0/1"),
        ("--set-gt hom", "1/1"),
    ],
)
def test_set_gt(happy, flags, gt):
    result = happy(["2 AT CG 1/1", "22 T G 0/0"], ["2 AT CG 0/1", "22 T G,A ./."], flags)
    assert written(result) == [f"2 AT CG {gt}", f"22 T G {gt}", f"22 T A {gt}"]
    assert totals(result) == (2, 2, 1, 0)


@pytest.mark.parametrize("form", ["v", "b"])
def test_the_first_sample_is_used(happy, program, form):
    happy([SNP], [SNP])
    text = vcf_text([SNP]).replace("SAMPLE", "Z\tA").replace("0/1", "0/1\t1/1")
    text = text.replace("##FORMAT", "##contig=<ID=chr1>\n##FORMAT")
    convert = [program("bcftools"), "view", f"-O{form}"]
    Path("query.vcf").write_bytes(subprocess.check_output(convert, input=text.encode()))
    assert main(COMMAND) == 0
    assert totals(varmatch.load("run")) == (1, 1, 0, 0)


def test_gvcf_and_duplicates(happy):
    calls = ["2 A C,<NON_REF> 0/1", "5 A <NON_REF> 0/0", "22 T G,<NON_REF> 1/2"]
    for flags, kept in {
        "": (2, 2),
        "--filter-nonref": (2, 1),
        "--convert-gvcf-truth": (1, 2),
        "--convert-gvcf-query": (2, 1),
        "--convert-gvcf-to-vcf": (1, 1),
    }.items():
        facts = happy(calls, calls, flags).runinfo
        assert (facts["truth"]["compared"], facts["query"]["compared"]) == kept
    result = happy([SNP], ["9 CT C 0/1", "12 TT T 0/1"], "--bcftools-norm")
    assert result.runinfo["query"]["skipped"] == {"duplicate": 1}
    for copies in (["9 CT C 0/1", "9 CT C 1/0"], ["9 CT C 1/1", "11 T A 1/1", "12 TT T 1/1"]):
        assert happy([SNP], copies, "--bcftools-norm").runinfo["query"]["skipped"] == {}


def test_preserve_info_and_bcf(happy, program):
    happy([SNP], [SNP])
    declared = [f'##INFO=<ID={key},Number=1,Type=Integer,Description="">\n' for key in "AB"]
    for name, info in (("truth.vcf", "A=1;B=2"), ("query.vcf", "BS=x;A=7;END=2")):
        text = vcf_text([f"chr1\t2\t.\tA\tC\t9\t.\t{info}\tGT\t0/1"])
        Path(name).write_text(text.replace("#CHROM", "".join(declared) + "#CHROM"))
    assert main([*COMMAND, "--preserve-info", "--bcf"]) == 0
    view = [program("bcftools"), "view", "-H", "-r", "chr1", "run.bcf"]
    assert subprocess.check_output(view, text=True).split("\t")[7] == "BS=2;A=7;B=2"


def test_reporting_flags(happy):
    def thresholds():
        with gzip.open("run.roc.Locations.SNP.csv.gz", "rt") as file:
            return [float(row["QQ"]) for row in csv.DictReader(file)]

    query = [f"{SNP} 1", f"{OTHER} 1.25", f"{FAR} 2"]
    happy([SNP], query)
    assert thresholds() == [1, 2]
    assert "METRIC.Recall.Lower" not in rows()[0]
    happy([SNP], query, "--roc-delta 0.1 --ci-alpha 0.05")
    assert thresholds() == [1, 1.25, 2]
    assert "METRIC.Recall.Lower" in rows()[0]
    happy([SNP], ["chr1\t2\t.\tA\tC\t9\t.\tX=4\tGT\t0/1"], "--roc INFO=X")
    assert thresholds() == [4]
    happy([SNP], query, "--no-roc --no-json --no-write-counts")
    assert thresholds() == []
    assert not Path("run.metrics.json.gz").exists() and not Path("run.extended.csv").exists()
    assert happy([SNP], [OTHER], "--lose-match-distance 5").runinfo["totals"][2]["FP.al"] == 0
    assert happy([SNP], [OTHER]).runinfo["totals"][2]["FP.al"] == 1


def test_output_streams(happy, capsys):
    happy([SNP], [], "--scratch-prefix x --keep-scratch --engine-vcfeval-path y -V --gender male")
    out, err = capsys.readouterr()
    assert out.startswith("Benchmarking Summary:") and "no calls" in err
    happy([SNP], [], "--qui --logfile log")
    assert capsys.readouterr() == ("", "")
    assert "no calls" in Path("log").read_text()


@pytest.mark.parametrize("flag", ["--unhappy", "--output-vtc", "--engine=scmp-somatic", "--what"])
def test_other_flags_are_refused_by_name(flag, capsys):
    assert main([*COMMAND, flag]) == 2
    assert flag.rpartition("=")[2] in capsys.readouterr().err


def test_contig_names_and_the_default_reference(happy, monkeypatch, capsys):
    happy([SNP], [SNP])
    Path("query.vcf").write_text(vcf_text([SNP], contig="1"))
    monkeypatch.setenv("HGREF", "ref.fa")
    assert main([*COMMAND[:3], "-o", "run"]) == 0
    assert totals(varmatch.load("run")) == (1, 1, 0, 0)
    assert main([*COMMAND, "--no-fixchr"]) == 1
    assert "--no-fixchr" in capsys.readouterr().err


def test_verbose_leaves_the_table_of_curves_until_the_next_run(happy):
    happy([SNP, OTHER], [SNP], "--verbose")
    with open("run.roc.tsv") as tabs, gzip.open("run.roc.all.csv.gz", "rt") as commas:
        assert list(csv.reader(tabs, delimiter="\t")) == list(csv.reader(commas))
    happy([SNP], [SNP])
    assert not Path("run.roc.tsv").exists()


@pytest.mark.parametrize(("names", "found"), [("*", "2"), ("low;far", "2"), ("low", "1")])
def test_every_way_to_name_the_filters_to_overlook(happy, names, found):
    happy([SNP, FAR], [f"{SNP} 9 low", f"{FAR} 9 far"], f"--roc-filter {names}")
    assert [row["TRUTH.TP"] for row in rows(Filter="SEL", Type="SNP")] == [found]


def test_the_report_draws_the_examples_of_compare(happy):
    result = happy([SNP, OTHER], [SNP, FAR])
    varmatch.compare("truth.vcf", "query.vcf", "ref.fa", output="usual")
    examples = read_details(Path("run"))["examples"]
    assert examples and examples == read_details(Path("usual"))["examples"]
    varmatch.report(result, "run.html")
    assert 'id="examples"' in Path("run.html").read_text()


@pytest.mark.parametrize("name", ["targets.bed", "targets.tsv"])
def test_targets_that_bcftools_would_count_from_one_get_a_warning(happy, capsys, name):
    assert totals(happy([SNP, FAR], [SNP], f"-T {name}", **{name: ["1 2"]})) == (1, 1, 0, 0)
    assert ("count it from 1" in capsys.readouterr().err) == name.endswith(".tsv")
