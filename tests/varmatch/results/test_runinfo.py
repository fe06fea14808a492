"""The one reader of runinfo.json, and finding a run by any of its names."""

import json
from datetime import datetime

import pytest

import varmatch
from tests.support.inputs import compare_records
from varmatch.results.result import find_result, find_runs, find_table
from varmatch.results.runinfo import read_origin, read_runinfo


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    calls = ["2 A C 1/1"]
    return compare_records(tmp_path_factory.mktemp("run"), "GATTACA", calls, calls, ci_alpha=0)


def changed(run, folder, place, value):
    """The prefix of a copy of the runinfo with one member set, or removed if `value` is ...."""
    owner = info = json.loads(run.path(".runinfo.json").read_text())
    *way, last = (int(key) if key.isdigit() else key for key in place.split("."))
    for key in way:
        owner = owner[key]
    owner[last] = value
    if value is ...:
        del owner[last]
    (folder / "copy.runinfo.json").write_text(json.dumps(info))
    return folder / "copy"


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("name", "other"),
        ("timestamp", "2026-13-01T00:00:00Z"),
        ("options.modes", []),
        ("options.modes.0", "UGTX"),
        ("options.ci_alpha", 1),
        ("truth.compared", True),
        ("truth.skipped.filtered", -1),
        ("query.sample", 3),
        ("query.digest", ...),
        ("reference.contigs.0.length", 2**31),
        ("regions.confident", []),
        ("totals.0", {"Type": "SNP"}),
        ("curves", None),
        ("warnings", "text"),
    ],
)
def test_a_wrong_member_is_named(run, tmp_path, place, value):
    with pytest.raises(varmatch.InputError, match=f"json: {place} is m") as raised:
        read_runinfo(changed(run, tmp_path, place, value))
    assert raised.value.code == "damaged"


@pytest.mark.parametrize("place", ["later", "options.later", "reference.contigs.0.later"])
def test_unknown_keys_are_kept_in_their_order(run, tmp_path, place):
    info = read_runinfo(changed(run, tmp_path, place, {"any": [None]}))
    assert json.dumps(info) == (tmp_path / "copy.runinfo.json").read_text()


def test_options_may_be_as_loose_as_python_allows(tmp_path):
    run = compare_records(tmp_path, "GATTACA", [], [], ci_alpha=False, pass_only=1, decompose=None)
    assert run.runinfo["options"]["pass_only"] == 1


def test_the_origin_of_a_table_of_happy(run, tmp_path):
    assert read_origin(run.prefix).runinfo == run.runinfo
    assert read_origin(tmp_path / "old") == (None, "", None)
    said = {"timestamp": "Thu Jun  7 10:22:34 2018"}
    said["runInfo"] = [{"key": "commandline", "value": "hap.py a b"}]
    (tmp_path / "old.runinfo.json").write_text(json.dumps(said))
    assert read_origin(tmp_path / "old") == (None, "hap.py a b", datetime(2018, 6, 7, 10, 22, 34))


@pytest.mark.parametrize("suffix", ["", ".summary.csv", ".extended.csv", ".runinfo.json"])
def test_a_run_is_found_by_its_files(run, suffix):
    assert find_result(str(run.path(suffix))).prefix == run.prefix
    assert (
        find_table(run.path(suffix)) == find_table(run) == (run.prefix, run.path(".extended.csv"))
    )


def test_lone_tables_and_several_queries_are_found(tmp_path):
    for name in ("lone.csv", "both.a.runinfo.json", "both.b.runinfo.json"):
        (tmp_path / name).touch()
    assert find_table(tmp_path / "lone.csv") == (tmp_path / "lone.csv",) * 2
    assert find_runs(tmp_path / "both") == {"a": tmp_path / "both.a", "b": tmp_path / "both.b"}
    with pytest.raises(varmatch.InputError, match="no finished run"):
        find_table(tmp_path / "both")
