import os
import shutil
import tracemalloc
from datetime import UTC, datetime, timedelta, timezone

import pytest
import sqlalchemy as sa

from tests.support.history import files_of, sample_run, write_table
from tests.support.inputs import compare_records
from varmatch import InputError
from varmatch.history import Store, blobs, schema

TABLE = [("SNP", "*", "PASS", "*", 90, 10, 5)]


def day(number):
    return datetime(2026, 3, number, tzinfo=UTC)


def copy_of(result, folder):
    return shutil.copytree(result.prefix.parent, folder / "copy") / result.prefix.name


def test_a_run_comes_back_byte_for_byte(store, tmp_path, monkeypatch):
    monkeypatch.setattr(blobs, "CHUNK_SIZE", 1000)
    run_id = store.add(sample_run(), name="../../night 1")
    exported = store.export(run_id, tmp_path / "out")
    assert exported.prefix == tmp_path / "out" / "night_1"
    assert files_of(exported) == files_of(sample_run())


def test_no_optional_file_is_forgotten(tmp_path):
    calls = ["2 C T 0/1"]
    result = compare_records(tmp_path, "ACGTACGT", calls, calls, mode="all", baselines=True)
    with Store(tmp_path / "runs.db") as store:
        assert files_of(store.export(store.add(result), tmp_path / "out")) == files_of(result)


def test_a_large_file_is_never_held_whole(store, tmp_path):
    prefix = copy_of(sample_run(), tmp_path)
    prefix.with_name("run.unproven.bed").write_bytes(os.urandom(24 << 20))
    store.add(sample_run())  # Imports are not to be measured.
    tracemalloc.start()
    exported = store.export(store.add(prefix, name="large"), tmp_path / "out")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert exported.path(".unproven.bed").stat().st_size == 24 << 20
    assert peak < 12 << 20


def test_adding_is_idempotent_and_keeps_the_mark(store):
    first = store.add(sample_run(), labels={"a": "1", "b": "2"}, accepted=False)
    assert store.add(sample_run().prefix, labels={"b": "2", "a": "1"}) == first
    assert not store.run(first).accepted
    assert store.add(sample_run(), labels={"a": "1", "b": "2"}, accepted=True) == first
    assert store.run(first).accepted
    assert store.add(sample_run(), labels={"a": "other"}) != first
    assert len(store.runs()) == 2


def test_descriptions_stay_text_and_times_become_utc(store):
    text = "x'); DROP TABLE varmatch_runs; -- %s :name é"
    time = datetime(2026, 3, 1, 2, tzinfo=timezone(timedelta(hours=2)))
    run = store.run(store.add(sample_run(), name=text, labels={text: text}, time=time))
    assert (run.name, run.labels, run.time, run.sample) == (text, {text: text}, day(1), "SAMPLE")
    assert store.runs(name=text, labels={text: text}, since=day(1), until=day(2)) == [run]
    assert store.runs(name="%") == store.runs(until=day(1)) == []


@pytest.mark.parametrize(
    "bad", [{"name": "a\0"}, {"sample": "\udcff"}, {"labels": {"a": 1}}, {"version": "v" * 501}]
)
def test_what_a_database_could_not_keep_is_refused(tmp_path, bad):
    with Store(tmp_path / "runs.db") as store, pytest.raises(InputError):
        store.add(sample_run(), **bad)


def test_the_baseline_is_the_newest_accepted_whole_run_with_the_labels(store, tmp_path):
    main = {"branch": "main"}
    newest = store.add(sample_run(0), labels=main | {"x": "y"}, time=day(3), pipeline="p")
    older = store.add(sample_run(1), labels=main, time=day(2))
    rejected = store.add(sample_run(1), labels=main, time=day(4), accepted=False)
    store.add(sample_run(1), labels={"branch": "other"}, time=day(5))
    store.add(write_table(tmp_path / "old.csv", TABLE), labels=main, time=day(6))
    assert store.last_accepted(main) == store.last_accepted({"pipeline": "p"}) == newest
    assert store.last_accepted(main, other_than=sample_run(0)) == older
    store.set_accepted(rejected)
    assert store.last_accepted(main) == rejected
    store.set_accepted(rejected, False)
    assert store.last_accepted(main) == newest
    with pytest.raises(InputError, match=r"no accepted run .* branch=main x=z"):
        store.last_accepted(main | {"x": "z"})


def test_removal_leaves_nothing_and_frees_no_number(store):
    run_id = store.add(sample_run(), labels={"a": "b"})
    with pytest.raises(InputError, match="no run 99999999999999999999"):
        store.remove(run_id, 99999999999999999999)
    store.remove(run_id)
    with store.database.reading() as connection:
        assert not any(
            connection.execute(own.select()).all() for own in schema.metadata.tables.values()
        )
    assert store.add(sample_run(), labels={"a": "b"}) > run_id


def test_a_damaged_chunk_is_noticed(store, tmp_path):
    run_id = store.add(sample_run())
    with store.database.writing() as connection:
        connection.execute(sa.update(schema.chunks).filter_by(suffix=".vcf.gz").values(data=b"x"))
    with pytest.raises(InputError, match="damaged"):
        store.export(run_id, tmp_path / "out")
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize("suffix", [".vcf.gz", ".extended.csv", ".roc.all.csv.gz", ".runinfo.json"])
def test_files_of_two_runs_are_not_one_run(tmp_path, suffix):
    prefix = copy_of(sample_run(0), tmp_path)
    shutil.copy(sample_run(1).path(suffix), f"{prefix}{suffix}")
    with Store(tmp_path / "runs.db") as store:
        with pytest.raises(InputError):
            store.add(prefix)
        assert store.runs() == []
