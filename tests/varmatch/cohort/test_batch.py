import csv
import gzip
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

import varmatch
from tests.support.cluster import local_cluster
from varmatch.cli import main
from varmatch.cohort import batch as module
from varmatch.cohort import checkpoint
from varmatch.cohort.folder import ROW_SUFFIXES, open_workspace
from varmatch.cohort.sheet import read_sheet
from varmatch.cohort.task import Task, run_row

NAMES = ["s1", "s2", "s3"]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def compared(monkeypatch):
    """Runs the rows in this process, and lists those that reach `compare`."""
    names, compare = [], varmatch.compare

    def spy(**arguments):
        names.append(arguments["output"].name)
        return compare(**arguments)

    monkeypatch.setattr(module, "Processes", lambda _: ThreadPoolExecutor(1))
    monkeypatch.setattr(varmatch, "compare", spy)
    return names


def batch(sheet, out, *flags):
    return main(["batch", str(sheet), "-o", str(out), *map(str, flags)])


def keep_rows(sheet, count):
    sheet.write_text("".join(sheet.read_text().splitlines(keepends=True)[: count + 1]))


def table(path, **wanted):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def wait_until(condition):
    while not condition():
        time.sleep(0.005)


def test_tables_hold_each_rows_counts(sheet, out, compared):
    flags = "--mode", "UGT,UVT", "--baselines", "-f", sheet.with_name("left.bed")
    assert batch(sheet, out, *flags) == 0
    rows = table(out / "cohort.csv", Type="SNP", Filter="PASS")
    assert [(row["name"], row["TRUTH.TP"], row["outlier"]) for row in rows] == [
        *((f"s{misses}", str(100 - misses), "") for misses in range(1, 5)),
        ("poor", "20", "low recall"),
    ]
    assert {row["label:lab"] for row in rows} == {"x"}
    for own in table(out / "poor.summary.csv"):
        assert len(table(out / "cohort.csv", name="poor", **own)) == 1
    strata = table(out / "cohort.strata.csv.gz", Type="SNP", Filter="ALL", Subset="left")
    assert [row["TRUTH.FN"] for row in strata] == ["1", "2", "3", "4", "80"]
    assert {path.name.removeprefix("s1") for path in out.glob("s1.*")} <= set(ROW_SUFFIXES)


def test_a_rerun_does_only_what_changed(sheet, out, compared, monkeypatch):
    def redone(*flags):
        compared.clear()
        assert batch(sheet, out, *flags) == 0
        return compared

    keep_rows(sheet, 2)
    assert redone() == ["s1", "s2"]
    first = (out / "cohort.csv").read_bytes()
    assert redone("--threads", 1) == []
    sheet.with_name("ref.fa").touch()
    assert redone() == []
    assert (out / "cohort.csv").read_bytes() == first

    query = sheet.with_name("s2.vcf")
    before = query.stat()
    query.write_text(query.read_text().replace("0/1", "1/1", 1))
    os.utime(query, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert redone() == ["s2"]
    os.truncate(out / "s1.vcf.gz", 100)
    assert redone() == ["s1"]
    (out / "s2.summary.csv").unlink()
    assert redone() == ["s2"]
    (out / "s1.batch.json").write_text("[]")
    assert redone() == ["s1"]

    keep_rows(sheet, 1)
    sheet.write_text(sheet.read_text().replace("lab=x", "lab==1+1"))
    assert redone() == []
    assert {row["label:lab"] for row in table(out / "cohort.csv")} == {"'=1+1"}
    sheet.with_name("left.bed").write_text("chr1\t0\t4000\n")
    assert redone() == ["s1"]
    assert redone("--force") == ["s1"]
    monkeypatch.setattr(checkpoint, "__version__", "99")
    assert redone() == ["s1"]
    assert redone("--pass-only") == ["s1"]


def test_a_moved_cohort_is_not_redone(sheet, out, compared, tmp_path):
    keep_rows(sheet, 1)
    assert batch(sheet, out) == 0
    moved = shutil.copytree(sheet.parent, tmp_path / "moved")
    assert batch(moved / sheet.name, shutil.copytree(out, moved / "out")) == 0
    assert compared == ["s1"]


def test_a_failed_row_stops_no_other_and_shows_no_old_result(sheet, out, compared, capsys):
    keep_rows(sheet, 2)
    assert batch(sheet, out) == 0
    sheet.with_name("s1.vcf").write_text(">not a VCF\n")
    assert batch(sheet, out, "--force") == 1
    assert "s1 failed: " in capsys.readouterr().err
    (failed,) = table(out / "cohort.csv", name="s1")
    assert (failed["status"], failed["TRUTH.TP"]) == ("failed", "") and "s1.vcf" in failed["error"]
    assert len(table(out / "cohort.csv", name="s2", status="ok")) == 4
    assert {row["name"] for row in table(out / "cohort.strata.csv.gz")} == {"s2"}
    assert batch(sheet, out) == 1


def test_an_input_that_changes_midway_fails_its_row(sheet, out, compared, monkeypatch):
    def compare_while_editing(compare=varmatch.compare, **arguments):
        sheet.with_name("left.bed").write_text("chr1\t0\t50\n")
        return compare(**arguments)

    keep_rows(sheet, 1)
    monkeypatch.setattr(varmatch, "compare", compare_while_editing)
    assert batch(sheet, out) == 1
    assert "changed during the run" in table(out / "cohort.csv")[0]["error"]
    assert not list(out.glob("s1.*"))


def test_a_warning_about_a_bed_reaches_the_client(sheet, out, compared, capsys):
    keep_rows(sheet, 1)
    sheet.with_name("left.bed").write_text("The left half,,\nchr1,0,5000\n")
    assert batch(sheet, out) == 0
    assert f"s1: {sheet.with_name('left.bed')}, line 1: 'The left" in capsys.readouterr().err


def test_a_bad_sheet_starts_nothing(sheet, out, compared):
    sheet.with_name("poor.vcf").unlink()
    assert batch(sheet, out) == 1
    assert not compared and not out.exists()


def test_one_batch_at_a_time(sheet, out, capsys):
    with open_workspace(out):
        assert batch(sheet, out) == 1
    assert "another batch" in capsys.readouterr().err


def test_a_worker_gives_up_when_its_batch_is_over(sheet, out, monkeypatch):
    def compare_too_late(compare=varmatch.compare, **arguments):
        client.close()
        return compare(**arguments)

    monkeypatch.setattr(varmatch, "compare", compare_too_late)
    row = read_sheet(sheet, out, {})[0]
    with ExitStack() as client, pytest.raises(varmatch.InputError, match="was stopped"):
        workspace = client.enter_context(open_workspace(out))
        run_row(Task(out / row.name, row.arguments, workspace, 1, [], False, varmatch.__version__))
    assert os.listdir(out) == [".varmatch-batch.lock"]


def test_runs_are_stored_once(sheet, out, compared, tmp_path):
    pytest.importorskip("sqlalchemy", reason="needs the service extra")
    from varmatch.history import Store

    keep_rows(sheet, 1)
    path = tmp_path / "runs.db"
    assert batch(sheet, out) == 0
    for _ in range(2):
        assert batch(sheet, out, "--store", path) == 0
        with Store(path) as store:
            assert [run.name for run in store.runs(labels={"lab": "x"})] == ["s1"]


def test_the_store_follows_the_sheet_and_accepts_no_outlier(sheet, out, compared, tmp_path):
    history = pytest.importorskip("varmatch.history.store", reason="needs the service extra")
    path = tmp_path / "runs.db"

    def stored():
        assert batch(sheet, out, "--store", path) == 0
        with history.Store(path) as store:
            assert len(store.runs()) == 5
            return {run.name: run for run in store.runs()}

    first = stored()
    assert [name for name, run in first.items() if not run.accepted] == ["poor"]
    assert first["poor"].labels == {"lab": "x", "outlier": "low SNP recall"}
    with history.Store(path) as store:
        store.set_accepted(first["poor"].id)
        store.set_accepted(first["s1"].id, False)
    sheet.write_text(sheet.read_text().replace("lab=x", "kit=y"))
    second = stored()
    assert [name for name, run in second.items() if not run.accepted] == ["s1"]
    assert (second["s2"].id, second["s2"].labels) == (first["s2"].id, {"kit": "y"})
    assert second["poor"].labels == {"kit": "y", "outlier": "low SNP recall"}


def test_keep_going_fails_only_the_rows_of_a_missing_file(sheet, out, compared, capsys):
    keep_rows(sheet, 2)
    hidden = sheet.with_name("s1.vcf").rename(sheet.with_name("later"))
    assert batch(sheet, out) == 1 and not list(out.glob("s2.*"))
    assert batch(sheet, out, "--keep-going") == 1
    assert "s1 failed: the query file" in capsys.readouterr().err
    assert "s1,failed" in (out / "cohort.csv").read_text() and (out / "s2.summary.csv").exists()
    hidden.rename(sheet.with_name("s1.vcf"))
    assert batch(sheet, out, "--keep-going") == 0
    assert "1 compared, 1 skipped" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("rows", "threads", "jobs", "gigabytes", "expected"),
    [
        (100, None, None, 64, (16, 1)),
        (2, None, None, 64, (2, 8)),
        (100, None, None, 4, (4, 4)),
        (100, None, None, 0, (1, 16)),
        (100, 6, 3, 1, (3, 2)),
        (100, 2, 8, 64, (2, 1)),
    ],
)
def test_cores_and_memory_are_shared_out(monkeypatch, rows, threads, jobs, gigabytes, expected):
    monkeypatch.setattr(module, "available_cpus", lambda: 16)
    monkeypatch.setattr(module, "available_memory", lambda: gigabytes << 30)
    assert module.share_out(rows, threads, jobs) == expected


def test_ctrl_c_leaves_nothing_that_looks_finished(sheet, out):
    rows = "".join(f"r{number},truth.vcf,s1.vcf,ref.fa\n" for number in range(300))
    sheet.write_text("name,truth,query,reference\n" + rows)
    out.mkdir()
    (out / "cohort.csv").write_text("of an earlier batch")
    words = [sys.executable, "-m", "varmatch", "batch", sheet, "-o", out, "-j", "1"]
    home = Path(varmatch.__file__).parents[1]
    with subprocess.Popen(
        words,
        cwd=home,
        stderr=subprocess.PIPE,
        process_group=0,
        # A shell starts its background jobs with SIGINT ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_until(lambda: (out / "r0.batch.json").exists() or process.poll() is not None)
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate()[1]
    assert (process.returncode, said.strip()) == (130, b"varmatch: error: interrupted.")
    assert not list(out.glob("cohort.*")) and not list(out.glob(".varmatch-batch-*"))
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


def test_a_cluster_gives_the_local_tables_even_if_a_worker_is_killed(sheet, tmp_path):
    def stall_the_first_try_of_s3():
        import varmatch

        def stalling(compare=varmatch.compare, **arguments):
            result = compare(**arguments)
            if result.prefix.name == "s3" and not list(tmp_path.glob("stalled-*")):
                (tmp_path / f"stalled-{os.getpid()}").touch()
                time.sleep(170)
            return result

        varmatch.compare = stalling

    def tables(name):
        paths = (tmp_path / name).glob("*.csv*")
        return {path.name: path.read_bytes() for path in paths}

    keep_rows(sheet, 3)
    assert batch(sheet, tmp_path / "local") == 0
    with local_cluster() as cluster, ThreadPoolExecutor(1) as client:
        assert batch(sheet, tmp_path / "whole", "--scheduler", cluster.address) == 0
        cluster.client.run(stall_the_first_try_of_s3)
        status = client.submit(batch, sheet, tmp_path / "killed", "--scheduler", cluster.address)
        wait_until(lambda: list(tmp_path.glob("stalled-*")) or status.done())
        (stalled,) = tmp_path.glob("stalled-*")
        cluster.kill_worker(int(stalled.name.removeprefix("stalled-")))
        assert status.result() == 0
    assert {f"{name}.extended.csv" for name in NAMES} | {"cohort.csv"} < set(tables("local"))
    assert tables("whole") == tables("local") == tables("killed")
    assert sorted(os.listdir(tmp_path / "killed")) == sorted(os.listdir(tmp_path / "local"))
