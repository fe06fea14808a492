"""The command lines of real pipelines, run by a shell that has the shims first on its PATH."""

import csv
import gzip
import json
import os
import random
import re
import subprocess
import sys
from pathlib import Path

import pysam
import pytest

from tests.support.inputs import vcf_text
from tests.support.sdf import write_sdf
from varmatch import __version__
from varmatch.cli import main

ROOT = Path(__file__).parents[3]
BASES = "".join(random.Random(7).choices("ACGT", k=600))
DECLARED = (
    '##FILTER=<ID=low,Description="">\n##INFO=<ID=VAF,Number=1,Type=Float,Description="">\n'
    "##contig=<ID=chr20>\n##contig=<ID=chr21>\n#CHROM"
)


def record(pos, gt="0/1", contig="chr20", deleted=0, filters="PASS"):
    ref = BASES[pos - 1 : pos + deleted]
    alt = ref[0] if deleted else "CGTA"["ACGT".index(ref)]
    return f"{contig}\t{pos}\t.\t{ref}\t{alt}\t{pos}\t{filters}\tVAF={pos / 1000}\tGT\t{gt}"


# In the confident chr20:1-400: 50 and the deletion at 200 are right, 100 has the wrong genotype,
# 150 is missed, 250 is right but filtered, and 300 is false. Past them 450 is right and 500 false.
# On chr21, which is all confident, 50 is right. The targets are chr20:1-275.
RIGHT = [record(50), record(200, deleted=3), record(450), record(50, contig="chr21")]
TRUTH = [*RIGHT, record(100, "1/1"), record(150), record(250)]
QUERY = [*RIGHT, record(100), record(250, filters="low"), record(300), record(500)]

HAPPY = "hap.py truth.vcf.gz query.vcf.gz -r ref.fa -o out"
VCFEVAL = "vcfeval -b truth.vcf.gz -c query.vcf.gz -t ref.sdf -o out"
ROC_FILES = "all Locations.SNP Locations.SNP.PASS Locations.INDEL Locations.INDEL.PASS"
HAPPY_FILES = [
    *["summary.csv", "extended.csv", "runinfo.json", "metrics.json.gz", "vcf.gz", "vcf.gz.tbi"],
    *(f"roc.{name}.csv.gz" for name in ROC_FILES.split()),
]
SPLIT_FILES = [
    *(f"{name}.vcf.gz{end}" for name in ("tp", "tp-baseline", "fp", "fn") for end in ("", ".tbi")),
    *(f"{name}_roc.tsv.gz" for name in ("weighted", "snp", "non_snp")),
    *["summary.txt", "phasing.txt", "done", "progress"],
]


@pytest.fixture(scope="module")
def shims(tmp_path_factory):
    folder = tmp_path_factory.mktemp("it's a") / "b in"
    assert main(["shims", str(folder)]) == 0
    return folder


@pytest.fixture
def shell(shims, tmp_path, monkeypatch):
    """In a folder of inputs. As in a step that was set up for Python 2, PYTHONHOME is wrong."""
    monkeypatch.chdir(tmp_path)
    genome = dict.fromkeys(("chr20", "chr21"), BASES)
    Path("ref.fa").write_text("".join(f">{name}\n{BASES}\n" for name in genome))
    write_sdf(Path("ref.sdf"), genome, limit=500)
    for name, lines in (("truth", TRUTH), ("query", QUERY)):
        lines = sorted(lines, key=lambda line: (line[:5], int(line.split()[1])))
        Path(f"{name}.vcf").write_text(vcf_text(lines).replace("#CHROM", DECLARED))
        pysam.tabix_compress(f"{name}.vcf", f"{name}.vcf.gz")
    Path("confident.bed").write_text("chr20\t0\t400\nchr21\t0\t600\n")
    Path("targets.bed").write_text("chr20\t0\t275\n")
    Path("strata.tsv").write_text("start\ttargets.bed\n")

    def run(script, status=0, **settings):
        settings = {"PYTHONHOME": "/none", "PYTHONPATH": "/none"} | settings
        settings["PATH"] = os.pathsep.join((str(shims), os.environ["PATH"]))
        command = ["bash", "-eo", "pipefail", "-c", script]
        done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stderr if status else done.stdout

    return run


def table(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def snp_counts(prefix="out"):
    """TP, FN, FP and UNK of the PASS row."""
    row = table(f"{prefix}.summary.csv")[-1]
    return tuple(int(row[name]) for name in ("TRUTH.TP", "TRUTH.FN", "QUERY.FP", "QUERY.UNK"))


def vcfeval_counts(folder="out"):
    """TP, FP and FN."""
    last = Path(folder, "summary.txt").read_text().splitlines()[-1].split()
    return int(last[1]), int(last[3]), int(last[4])


def curve(name):
    return gzip.decompress(Path(f"out/{name}_roc.tsv.gz").read_bytes()).decode().splitlines()


def records(path):
    with pysam.VariantFile(path) as file:
        return list(file.fetch())


@pytest.mark.parametrize(
    ("flags", "counts", "more_files"),
    {
        "nf-core happy": (
            "--reference ref.fa --threads 2 -T targets.bed --false-positives confident.bed"
            " --stratification strata.tsv",
            (1, 3, 1, 0),
            [],
        ),
        "defrabb": (
            "--engine vcfeval --engine-vcfeval-template ref.sdf --gender male -f confident.bed"
            " --stratification strata.tsv --verbose -T targets.bed",
            (1, 3, 1, 0),
            [],
        ),
        "DeepVariant": ("-f confident.bed --engine=vcfeval --pass-only -l chr20", (1, 3, 2, 2), []),
        "bcbio": ("-V -f confident.bed -l chr20,chr21", (2, 3, 2, 2), []),
        "vg_wdl": (
            "-f confident.bed -R targets.bed -l chr20 --pass-only --engine=vcfeval"
            " --engine-vcfeval-template ref.sdf",
            (1, 3, 1, 0),
            [],
        ),
        "two labs": (
            "--write-counts -V --no-decompose --no-leftshift --engine-vcfeval-path rtg",
            (3, 3, 3, 0),
            [],
        ),
        "snakemake-wrappers": (
            "--engine vcfeval --verbose --stratification strata.tsv -f confident.bed",
            (2, 3, 2, 2),
            ["roc.tsv"],
        ),
    }.values(),
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_hap_py(shell, flags, counts, more_files):
    shell(f"{HAPPY} {flags}")
    assert snp_counts() == counts
    assert [name for name in HAPPY_FILES + more_files if not Path(f"out.{name}").is_file()] == []
    has_stratum = any(row["Subset"] == "start" for row in table("out.extended.csv"))
    assert has_stratum == ("--stratification" in flags)


def test_clair3_reads_what_is_printed_and_the_annotated_calls(shell):
    said = shell(f"{HAPPY} -f confident.bed -l chr20:75-475 --engine=vcfeval --pass-only")
    lines = said.splitlines()
    assert lines[:2] == [f"Hap.py varmatch-{__version__}", "Benchmarking Summary:"]
    assert lines[-1].split()[:8] == ["SNP", "PASS", "3", "0", "3", "3", "2", "1"]
    decisions = [own.samples["QUERY"]["BD"] for own in records("out.vcf.gz")]
    assert sorted(set(decisions) - {".", None}) == ["FP", "TP", "UNK"]


def test_pre_py_of_nf_core_and_of_snakemake_wrappers(shell):
    shell(
        "sed 's/^chr//; s/ID=chr/ID=/' query.vcf > bare.vcf\n"
        "pre.py --fixchr --filter-nonref --bcftools-norm --reference ref.fa --threads 2"
        " -R targets.bed bare.vcf one.vcf.gz\n"
        "pre.py --threads 1 -r ref.fa -L query.vcf.gz normalized/two.vcf.gz"
    )
    assert [own.contig for own in records("one.vcf.gz")] == ["chr20"] * 4
    assert len(records("normalized/two.vcf.gz")) == len(QUERY)


def test_som_py_of_nf_core(shell):
    shell(
        "som.py truth.vcf.gz query.vcf.gz --feature-table generic --bin-afs --reference ref.fa"
        " -R targets.bed --false-positives confident.bed -o out"
    )
    rows = {row["type"]: (row["tp"], row["fn"], row["fp"]) for row in table("out.stats.csv")}
    assert rows["SNVs"] == ("2", "2", "0") and rows["indels"] == ("1", "0", "0")
    assert rows["SNVs.0.000000-0.200000"] == ("2", "1", "0")
    assert sorted(row["tag"] for row in table("out.features.csv")) == ["FN"] * 2 + ["TP"] * 3
    assert json.loads(Path("out.metrics.json").read_text())["metrics"][0]["id"] == "result"


def test_som_py_of_clairs(shell):
    said = shell(
        "som.py truth.vcf query.vcf -T confident.bed -f confident.bed -r ref.fa -l chr20 -o o"
    )
    snvs = next(line for line in said.splitlines() if "SNVs" in line)
    assert snvs.split()[2:7] == ["4", "3", "2", "1", "2"]
    assert table("o.stats.csv")[0]["sompyversion"] == f"som.py-varmatch-{__version__}"


@pytest.mark.parametrize(("flag", "counts"), [("", (3, 1, 2)), ("--squash-ploidy", (4, 0, 1))])
def test_vcfeval_of_nf_core(shell, flag, counts):
    shell(
        "rtg index truth.vcf.gz query.vcf.gz\n"
        * bool(flag)
        + f"rtg RTG_MEM=4G {VCFEVAL} --all-records {flag} --bed-regions=targets.bed"
        " --evaluation-regions=confident.bed --threads=2"
    )
    assert vcfeval_counts() == counts
    assert sorted(os.listdir("out")) == sorted(SPLIT_FILES)
    assert Path("query.vcf.gz.tbi").exists() == bool(flag)


def test_versions_keep_their_shape_and_name_varmatch(shell):
    said = shell("rtg version | head -n 1 | awk '{print $4}'; qfy.py --version")
    assert said.splitlines() == [f"varmatch-{__version__}", f"qfy.py varmatch-{__version__}"]


def test_vcfeval_of_bcbio(shell):
    shell(f"rtg {VCFEVAL} --bed-regions confident.bed --vcf-score-field='INFO=VAF'")
    found = [len(records(f"out/{name}.vcf.gz")) for name in ("tp", "fp", "fn")]
    assert tuple(found) == vcfeval_counts() == (3, 2, 3)
    assert "#score field: VAF (INFO)" in curve("weighted")


def test_vcfeval_of_dna_seq_benchmark(shell):
    flags = "--threads 2 --ref-overlap --all-records --no-roc"
    shell(f"rtg {VCFEVAL} {flags} --output-mode ga4gh; rtg {VCFEVAL}2 {flags} --sample ALT,ALT")
    decisions = [own.samples["QUERY"].get("BD") for own in records("out/output.vcf.gz")]
    assert (decisions.count("TP"), decisions.count("FP")) == (5, 3)
    assert vcfeval_counts("out2") == (6, 2, 1) and len(records("out2/fp.vcf.gz")) == 2


def test_format_of_nf_core_and_vcfeval_of_vg_wdl(shell):
    shell(
        "rm -r ref.sdf; rtg RTG_MEM=3G format --format fasta --output ref.sdf ref.fa\n"
        "tar -czf sdf.tar.gz ref.sdf; rm -r ref.sdf ref.fa; tar -xf sdf.tar.gz\n"
        f"rtg {VCFEVAL} --evaluation-regions=confident.bed --region chr20"
    )
    assert vcfeval_counts() == (2, 2, 3)


def test_vcfeval_of_palantirs_annotation(shell):
    shell(f"rtg {VCFEVAL} --decompose -m annotate")
    statuses = sorted(own.info["CALL"] for own in records("out/calls.vcf.gz"))
    assert statuses == ["FP", "FP", "FP_CA", "IGN", "TP", "TP", "TP", "TP"]
    assert len(records("out/baseline.vcf.gz")) == len(TRUTH)


def test_vcfeval_of_palantirs_benchmark(shell):
    shell(
        f"rtg {VCFEVAL} --vcf-score-field=QUAL --output-mode combine --decompose"
        " --roc-subset snp,indel --roc-regions Start=targets.bed --roc-cross-join"
        " --XXcom.rtg.vcf.eval.roc-subset-rescale true"
    )
    for kind, last in (("snp", "1.00 1.00 1.00 3.00"), ("indel", "1.00 0.00 1.00 0.00")):
        lines = curve(f"start+{kind}")
        assert lines[-1].split()[1:5] == last.split()
    assert len(records("out/output.vcf.gz")) == 9


def test_rocplot_is_refused_with_what_to_use(shell):
    assert "varmatch report" in shell("rtg rocplot --png out.png weighted_roc.tsv.gz", 2)


def test_the_manuals_workflow(shell):
    pytest.importorskip("snakemake", reason="needs snakemake, of the dev extra")
    page = (ROOT / "docs/switching.md").read_text()
    Path("Snakefile").write_text(re.search(r"^```snakemake\n(.*?)^```", page, re.M | re.S)[1])
    Path("ref.fa").rename("reference.fa")
    command = f"'{sys.executable}' -m snakemake --cores 1 --scheduler greedy"
    shell(command, PYTHONHOME="", XDG_CACHE_HOME=os.path.abspath("cache"))
    assert vcfeval_counts("results/vcfeval") == (3, 2, 3)
    assert snp_counts("results/happy") == (2, 3, 2, 2)


def test_shims_replace_only_shims(shims, tmp_path, capsys):
    assert main(["shims", str(shims)]) == 0
    assert sorted(os.listdir(shims)) == ["hap.py", "pre.py", "qfy.py", "rtg", "som.py"]
    (tmp_path / "rtg").write_text("#!/bin/bash\n")
    assert main(["shims", str(tmp_path)]) == 1
    assert "is not a shim" in capsys.readouterr().err and os.listdir(tmp_path) == ["rtg"]
