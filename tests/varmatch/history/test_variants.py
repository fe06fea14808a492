"""The index of errors, against each run's own records and against the gate."""

import shutil
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from random import Random

import pytest

import varmatch
from tests.support.history import sample_run, write_table
from tests.support.inputs import write_inputs
from varmatch import InputError
from varmatch.history import NotStoredError, Store, blobs, index

#        1        10        20        30        40        50        60
BASES = "GTCAGCTAGCAAAAAAGTCGATCGGATCCTAGCATGCACACACATTGCAGTCCGATAGCTAGGT"
TRUTH = [(3, "C", "T", "0/1"), (56, "T", "C", "1/1")]
FALSE = [
    [(10, "CA", "C", "0/1"), (22, "TC", "GA", "0/1"), (36, "G", "GCA", "1/1")],
    [(14, "AA", "A", "1|0"), (22, "T", "G", "0/1"), (23, "C", "A", "0/1"), (44, "A", "ACA", "1/1")],
    [(9, "GCAAAAAAG", "GCAAAAAG", "0/1"), (21, "ATCG", "C,AGAG", "0/2"), (39, "C", "CAC", "1|1")],
]


def night(number):
    return datetime(2026, 3, 1, tzinfo=UTC) + timedelta(days=number)


def compared(folder, query, truth=TRUTH, confident=None, bases=BASES, **options):
    folder.mkdir()
    if confident:
        (folder / "sure.bed").write_text("chr1\t{}\t{}\n".format(*confident))
        options["confident"] = folder / "sure.bed"
    inputs = write_inputs(folder, bases, sorted(truth), sorted(query))
    return varmatch.compare(*inputs, output=folder / "run", threads=1, **options)


def verdicts(history, variant, **options):
    return [row.verdict for row in history.variant_history(variant, **options)]


def errors_of(run, name):
    """By place: every record of a sample run is one variant, and none of them share a place."""
    own = run.errors.query(f"in_{name.lower()}")
    return set(zip(own["decision"], (own["pos"] + 25) // 50, own["gt"], strict=True))


def place(variant):
    return variant.decision, (variant.pos + 25) // 50, variant.gt


def test_tables_and_tallies_are_those_of_the_runs_own_errors(history):
    runs = [sample_run(seed) for seed in (0, 1, 2, 1, 0)]
    ids = [history.add(run, time=night(n), version=f"v{n}") for n, run in enumerate(runs)]
    whole, changing = (history.error_table(ids, changing) for changing in (False, True))
    for name in ("ALL", "PASS"):
        own = [errors_of(run, name) for run in runs]
        expected = {key: [key in errors for errors in own] for key in set().union(*own)}
        rows = zip(whole.variants, whole.errors[name].tolist(), strict=True)
        assert {place(variant): row for variant, row in rows if any(row)} == expected
        varied = {key for key, row in expected.items() if not all(row)}
        assert varied <= set(map(place, changing.variants)) < set(map(place, whole.variants))

        tallies = {}
        for key, row in expected.items():
            streak = row[::-1].index(False) if False in row else len(row)
            since = f"v{len(row) - streak}" if streak else None
            tallies[key] = sum(row), len(row), sum(a != b for a, b in pairwise(row)), since
        for flaky, column in ((False, 0), (True, 2)):
            found = history.recurring(flaky=flaky, filter=name, limit=5000)
            told = {
                place(own): (own.errors, own.runs, own.flips, own.since_version) for own in found
            }
            assert told == {key: own for key, own in tallies.items() if own[column] > 1}
            ranks = [own[column] for own in told.values()]
            assert ranks == sorted(ranks, reverse=True)
    left = [own for own in found if own.pos <= 8000 and (own.type, own.decision) == ("SNP", "FN")]
    choice = {
        "stratum": ["left", "empty"],
        "type": "SNP",
        "decision": "FN",
        "offset": 1,
        "limit": 3,
    }
    assert history.recurring(flaky=True, **choice) == left[1:4]
    with pytest.raises(NotStoredError, match="Perhaps it is 'left'"):
        history.recurring(stratum="Left")


def test_what_one_caller_always_misses_is_not_flaky(store):
    for number in range(4):
        store.add(sample_run(number % 2), time=night(number), pipeline=f"caller{number % 2}")
    assert store.recurring(flaky=True) == []
    assert {(own.errors, own.runs) for own in store.recurring()} == {(2, 4), (4, 4)}


def test_a_false_call_is_the_same_however_it_is_written(history, tmp_path):
    runs = [compared(tmp_path / str(n), TRUTH + calls) for n, calls in enumerate(FALSE)]
    assert all(varmatch.gate(run, runs[0]).changes.empty for run in runs)
    ids = [history.add(run, time=night(number)) for number, run in enumerate(runs)]
    assert history.error_table(ids).variants == []
    assert [(own.pos, own.ref, own.alt, own.gt, own.errors) for own in history.recurring()] == [
        (10, "CA", "C", "0/1", 3),
        (22, "T", "G", "0/1", 3),
        (23, "C", "A", "0/1", 3),
        (36, "G", "GCA", "1/1", 3),
    ]
    for text in ("chr1:10", "1:10:ca:c", "chr1:14:AA>A", "chr1:44:A:ACA"):
        assert verdicts(history, text) == ["FP"] * 3
    assert verdicts(history, "chr1:22:TC:GA") == ["FP"] * 6
    history.remove(ids[0], ids[2])
    assert [own.pos for own in history.error_table(ids[1:2], False).variants] == [10, 22, 23, 36]


def test_a_complex_call_is_its_snps_and_indels(tmp_path):
    joined, apart = (
        [(25, "GATCCTAGC", "TATCCTC", "0/1")],
        [(25, "G", "T", "0/1"), (30, "TAG", "T", "0/1")],
    )
    with Store(tmp_path / "runs.db") as store:
        ids = [
            store.add(compared(tmp_path / str(len(own)), TRUTH + own)) for own in (joined, apart)
        ]
        assert store.error_table(ids).variants == []
        assert [own.type for own in store.recurring()] == ["SNP", "INDEL"]


def test_the_reference_joins_the_spellings_whenever_it_comes(store, tmp_path):
    runs = [compared(tmp_path / str(n), TRUTH + FALSE[n]) for n in (0, 1)]
    moved = shutil.move(runs[1].runinfo["reference"]["path"], tmp_path / "moved.fa")
    ids = [store.add(run) for run in runs]
    assert len(store.error_table(ids).variants) == 4
    Path(tmp_path, "other.fa").write_text(">chr1\nACGT\n")
    with pytest.raises(InputError, match="not that of the run"):
        store.add(runs[1], name="again", reference=tmp_path / "other.fa")
    assert store.add(runs[1], reference=moved) == ids[1]
    assert store.error_table(ids).variants == []


def test_not_an_error_is_told_from_not_assessed(history, tmp_path):
    false = (50, "G", "A", "0/1")
    for number, options in enumerate(
        [
            {"query": [TRUTH[0], false]},
            {"query": TRUTH},
            {"query": [TRUTH[0], (*TRUTH[1], 9, "Low"), (*false, 9, "Low")]},
            {"query": [TRUTH[0], false], "confident": (0, 40)},
            {"query": TRUTH, "confident": (40, 60)},
            {"query": TRUTH[:1], "truth": TRUTH[:1]},
            {"query": TRUTH, "bases": BASES + "A"},
            {"query": TRUTH, "locations": "chr1:1-40"},
        ]
    ):
        history.add(compared(tmp_path / str(number), **options), time=night(number))
    table = write_table(tmp_path / "old.csv", [("SNP", "*", "PASS", "*", 9, 1, 0)])
    history.add(table, time=night(9))
    no, unknown = "not_assessed", "unknown"
    ours, other_assembly = (verdicts(history, "chr1:56")[at : at + 9] for at in (0, 9))
    assert ours == ["FN", "TP", "FN", no, "TP", no, no, no, unknown]
    assert other_assembly == [*[no] * 6, "TP", no, unknown]
    assert verdicts(history, "chr1:56", filter="ALL", until=night(3)) == ["FN", "TP", "TP"]
    expected = ["FP", "absent", "absent", no, "absent", "absent", no, unknown, unknown]
    assert verdicts(history, "chr1:50:G:A") == expected
    assert verdicts(history, "chr1:3", until=night(5)) == ["TP", "TP", "TP", "TP", no]
    for text in ("chr1:4", "chr1:50:G:T", "chr9:50"):
        with pytest.raises(NotStoredError):
            history.variant_history(text)
    with pytest.raises(InputError, match="does not name a variant"):
        history.variant_history("rs123")


def test_a_history_reads_little_of_one_run(tmp_path, monkeypatch):
    """Every variant is found among many chunks and pages, and the other runs are never opened."""
    monkeypatch.setattr(blobs, "CHUNK_SIZE", 3000)
    monkeypatch.setattr(index, "_PAGE", 64)
    chance = Random(0)
    bases = "".join(chance.choices("CGT", k=100_000))
    truth = [(pos, bases[pos - 1], "A", "0/1") for pos in range(5, 100_000, 10)]
    kept = [[own for own in truth if chance.random() < 0.97] for _ in range(2)]
    runs = [compared(tmp_path / str(n), own, truth, bases=bases) for n, own in enumerate(kept)]
    with Store(tmp_path / "runs.db") as store:
        newest = [store.add(run, time=night(number)) for number, run in enumerate(runs)][-1]
        read, read_chunk = [], blobs.read_chunk
        monkeypatch.setattr(
            blobs, "read_chunk", lambda *key: read.append(key[1]) or read_chunk(*key)
        )
        missed = sorted(set(truth) - set(kept[0]))
        for own in (truth[0], truth[-1], missed[0], missed[-1], *chance.sample(truth, 15)):
            expected = ["TP" if own in calls else "FN" for calls in kept]
            assert verdicts(store, f"chr1:{own[0]:,}") == expected
        assert set(read) == {newest}
