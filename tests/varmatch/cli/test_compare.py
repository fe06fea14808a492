"""The compare and stratify commands, in this process."""

import pandas as pd
import pytest

import varmatch
from tests.support import hard
from tests.support.cases import write_cases
from tests.support.recount import write_sample
from varmatch.cli import main


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return write_sample(tmp_path_factory.mktemp("sample"), pieces=25)


def compare(paths, prefix, *flags):
    return main(list(map(str, ["compare", *paths[:-1], "-r", paths[-1], "-o", prefix, *flags])))


def test_hg002(data, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(data / "hg002")
    paths = "truth.vcf.gz", "ont.vcf.gz", "ref.fa.gz"
    flags = "-f", "confident.bed", "--stratification", "strata.tsv"
    assert compare(paths, tmp_path / "OUT", *flags) == 0
    out, err = capsys.readouterr()
    rows = [line.split()[:7] for line in out.splitlines()]
    assert ["SNP", "ALL", "13,427", "13,363", "64", "13,364", "70"] in rows
    assert ["INDEL", "ALL", "2,128", "1,260", "868", "1,258", "729"] in rows
    assert err == ""
    suffixes = ["summary.csv", "extended.csv", "roc.all.csv.gz", "vcf.gz", "vcf.gz.tbi"]
    suffixes += ["metrics.json.gz", "runinfo.json", "roc.Locations.SNP.PASS.csv.gz"]
    assert {f"OUT.{suffix}" for suffix in suffixes} <= {path.name for path in tmp_path.iterdir()}


def test_flags_reach_the_library(sample, tmp_path):
    beds = sample.beds
    flags = [
        *("-f", beds["confident"], "-T", beds["a"], "-l", "chr1", "-l", "chr2:1-900"),
        *("--stratification-region", f"b:{beds['b']}", "--roc-regions", "b", "--ci-alpha", 0.2),
        *("--dense", "--dense-window", "3:20", "--mode", "EGB,UVT", "--pass-only"),
        *("--truth-sample", "SAMPLE", "--query-sample", "SAMPLE", "--budget", 9000, "--threads", 3),
    ]
    assert compare(sample.paths, tmp_path / "run", *flags) == 0
    run = varmatch.load(tmp_path / "run")
    expected = varmatch.compare(
        *sample.paths,
        confident=beds["confident"],
        targets=beds["a"],
        locations="chr1,chr2:1-900",
        strata={"b": beds["b"]},
        roc_regions=["b"],
        ci_alpha=0.2,
        dense=True,
        dense_windows=[(3, 20)],
        mode="EGB,UVT",
        pass_only=True,
        truth_sample="SAMPLE",
        query_sample="SAMPLE",
        budget=9000,
    )
    for name in ("stratified", "curves", "modes"):
        pd.testing.assert_frame_equal(getattr(run, name), getattr(expected, name))
    assert run.runinfo["options"] == expected.runinfo["options"]
    assert run.runinfo["threads"] == 3
    assert run.runinfo["runInfo"][0]["value"].startswith("varmatch compare ")


def test_several_queries_take_their_labels(sample, tmp_path, capsys):
    truth, query, reference = sample.paths
    flags = "--label", "old", "--label", "new", "--ci-alpha", 0
    assert compare((truth, query, truth, reference), tmp_path / "run", *flags) == 0
    assert {"old", "new"} <= set(capsys.readouterr().out.splitlines())
    assert varmatch.load(tmp_path / "run.old").summary["TRUTH.FN"].all()
    assert not varmatch.load(tmp_path / "run.new").summary["TRUTH.FN"].any()


def test_unproven_clusters_are_told_on_both_streams(tmp_path, capsys):
    paths = write_cases(tmp_path, {"chr1": hard.tangle(1, 10)})
    assert compare(paths, tmp_path / "run", "--budget", 0, "--ci-alpha", 0) == 0
    count = varmatch.load(tmp_path / "run").runinfo["clusters"]["unproven"]
    out, err = capsys.readouterr()
    assert count > 0
    assert f"{count} not proven optimal" in out
    assert err.startswith("varmatch: warning:")


@pytest.mark.parametrize(
    "flags",
    [
        "--mode UGX",
        "--threads 0",
        "--budget -1",
        "--ci-alpha 1",
        "--label one",
        "--stratification-region a.bed",
        "--dense-window 3",
        "--no-such-flag",
    ],
)
def test_misuse_exits_with_2(sample, tmp_path, capsys, flags):
    assert compare(sample.paths, tmp_path / "run", *flags.split()) == 2
    out, err = capsys.readouterr()
    assert (out, list(tmp_path.iterdir())) == ("", [])
    assert flags.split()[0] in err


@pytest.mark.parametrize(
    "flags", ["-f absent.bed", "-l chr9", "--query-sample NOBODY", "--roc-regions absent"]
)
def test_bad_input_exits_with_1_and_one_message(sample, tmp_path, capsys, flags):
    assert compare(sample.paths, tmp_path / "run", *flags.split()) == 1
    out, err = capsys.readouterr()
    assert (out, list(tmp_path.iterdir())) == ("", [])
    assert err.startswith("varmatch: error:")
    assert err.count("\n") == 1
    assert flags.split()[1] in err


def test_a_failed_run_leaves_the_earlier_one_whole(sample, tmp_path, capsys):
    truth, query, reference = sample.paths
    folder, broken = tmp_path / "out", tmp_path / "broken.vcf"
    assert compare(sample.paths, folder / "run", "--ci-alpha", 0) == 0
    before = {path: path.read_bytes() for path in folder.iterdir()}
    text = query.read_text()
    broken.write_text(text + "chrX\t10\t.\tA\tC\t1\tPA\n")
    assert compare((truth, broken, reference), folder / "run") == 1
    message = capsys.readouterr().err
    assert "broken.vcf" in message
    assert str(len(text.splitlines()) + 1) in message.split("broken.vcf")[1]
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_stratify_needs_only_the_run(tmp_path):
    own = write_sample(tmp_path / "inputs", pieces=25)
    flags = ["-f", own.beds["confident"], "--stratification-region", f"a:{own.beds['a']}"]
    assert compare(own.paths, tmp_path / "bare") == 0
    assert compare(own.paths, tmp_path / "direct", *flags) == 0
    for path in own.paths:
        path.unlink()
    words = ["stratify", tmp_path / "bare", "-o", tmp_path / "again", *flags]
    assert main(list(map(str, words))) == 0
    again, direct = (tmp_path / f"{name}.extended.csv" for name in ("again", "direct"))
    assert again.read_text() == direct.read_text()
    assert main(["stratify", str(tmp_path / "absent"), "-o", str(tmp_path / "none")]) == 1


def test_store_keeps_the_run_under_its_description(sample, tmp_path):
    history = pytest.importorskip("varmatch.history")
    flags = "--store", tmp_path / "runs.db", "--run-name", "night", "--run-label", "branch=main"
    assert compare(sample.paths, tmp_path / "out", *flags) == 0
    with history.Store(tmp_path / "runs.db") as store:
        assert store.run(store.last_accepted({"branch": "main"})).name == "night"


def test_a_rerun_removes_the_files_that_it_does_not_write(sample, tmp_path):
    assert compare(sample.paths, tmp_path / "out", "--baselines", "--mode", "all") == 0
    assert (tmp_path / "out.baselines.csv").exists()
    assert compare(sample.paths, tmp_path / "out") == 0
    assert not [*tmp_path.glob("out.baselines*"), *tmp_path.glob("out.modes*")]


def test_no_output_replaces_a_region_file(sample, tmp_path, capsys):
    bed = tmp_path / "out.unproven.bed"
    bed.write_text("chr1\t0\t100\n")
    assert compare(sample.paths, tmp_path / "out", "-T", bed) == 1
    assert "would replace this input" in capsys.readouterr().err
    assert bed.read_text() == "chr1\t0\t100\n"
