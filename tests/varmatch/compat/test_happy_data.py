"""`happy` against hap.py's own files, and the tools that read those."""

import csv
import gzip
import json
import os
import subprocess
import sys

import pytest

import varmatch
from varmatch.cli import main
from varmatch.results.tables import COUNTS, LABELS

AS_WRITTEN = ["--no-decompose", "--no-leftshift", "--no-adjust-conf-regions"]


def run(command, folder, prefix, *flags):
    words = [command, folder / "truth.vcf.gz", folder / "ont.vcf.gz", "-r", folder / "ref.fa.gz"]
    words += ["-f", folder / "confident.bed", "--stratification", folder / "strata.tsv"]
    assert main([*map(str, words), "-o", str(prefix), *flags]) == 0
    return prefix


@pytest.fixture(scope="module")
def runs(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    return {
        "happy": run("happy", data / "hg002", folder / "happy", "--engine=vcfeval", "--leftshift"),
        "compare": run("compare", data / "hg002", folder / "compare"),
    }


def rows_of(path):
    with (gzip.open if str(path).endswith(".gz") else open)(path, "rt") as file:
        return list(csv.DictReader(file))


def assert_close(ours, theirs, within):
    assert list(ours[0]) == list(theirs[0])
    labels = [name for name in LABELS if name in theirs[0]]
    for own, other in zip(ours, theirs, strict=True):
        assert [own[name] for name in labels] == [other[name] for name in labels]
        for name, cell in other.items():
            if name.startswith((*COUNTS, "FP.")) and not name.endswith("ratio") and cell != ".":
                assert abs(float(own[name]) - float(cell)) <= within, (name, own)


@pytest.mark.parametrize("table", ["summary", "extended"])
def test_the_defaults_give_happys_counts(data, runs, table):
    expected = rows_of(data / f"hg002/expected/happy.ont.decomposed.{table}.csv")
    assert_close(rows_of(f"{runs['happy']}.{table}.csv"), expected, within=2)


def test_records_as_written_give_happys_counts_and_filter_rows(data, tmp_path):
    prefix = run("happy", data / "hg002", tmp_path / "run", "--engine", "vcfeval", *AS_WRITTEN)
    ours, theirs = (
        [row for row in rows_of(f"{stem}.roc.all.csv.gz") if row["QQ"] == "*"]
        for stem in (prefix, data / "hg002/expected/happy.ont.as-written")
    )
    assert "LowQual" in {row["Filter"] for row in ours}
    assert_close(ours, theirs, within=2)


def test_compare_decomposes_as_happy_does(data, runs, tmp_path):
    prefix = run("compare", data / "hg002", tmp_path / "run", "--decompose")
    assert rows_of(f"{prefix}.summary.csv") == rows_of(f"{runs['happy']}.summary.csv")


def test_multiqc_reads_both_commands(runs, tmp_path):
    pytest.importorskip("multiqc")
    command = [sys.executable, "-m", "multiqc", runs["happy"].parent, "-m", "happy", "-o", tmp_path]
    command += ["--no-version-check", "--no-ai", "--no-report", "--strict", "-k", "json"]
    subprocess.run(
        command, check=True, capture_output=True, env=os.environ | {"HOME": str(tmp_path)}
    )
    for kind in ("SNP", "INDEL"):
        path = tmp_path / f"multiqc_data/happy_{kind.lower()}_plot.json"
        read = json.loads(path.read_text())
        for name, prefix in runs.items():
            own = next(row for row in rows_of(f"{prefix}.summary.csv") if row["Type"] == kind)
            assert read[f"{name}_{kind}_ALL"]["Recall"] == float(own["METRIC.Recall"])


@pytest.mark.parametrize("command", ["happy", "compare"])
@pytest.mark.parametrize("table", ["roc.all.csv.gz", "extended.csv"])
def test_the_ga4gh_report_reads_both_commands(runs, command, table):
    report = pytest.importorskip("ga4gh_happy_report.report")
    metrics = report.read_qfy_csv([f"{runs[command]}.{table}"], method="ours", cmethod=command)
    assert len(metrics) > 100


@pytest.mark.parametrize("command", ["happy", "compare"])
def test_bcftools_splits_the_vcf_as_nf_core_does(runs, program, command):
    bcftools, totals = program("bcftools"), varmatch.load(runs[command]).runinfo["totals"]
    for sample, decisions in (("TRUTH", ("TP", "FN")), ("QUERY", ("TP", "FP"))):
        view = [bcftools, "view", "-s", sample, "-Ou", f"{runs[command]}.vcf.gz"]
        alone = subprocess.run(view, check=True, capture_output=True)
        assert not alone.stderr
        for decision in decisions:
            select = [bcftools, "view", "-H", "-i", f'FMT/BD="{decision}"']
            lines = subprocess.check_output(select, input=alone.stdout).count(b"\n")
            assert lines == sum(r[f"{sample}.{decision}"] for r in totals if r["Filter"] == "ALL")
