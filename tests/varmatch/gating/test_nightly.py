"""`nightly` from end to end, and the commands that look into its history."""

import json

import pytest

import varmatch
from varmatch.cli import main

pytest.importorskip("sqlalchemy", reason="needs the service extra")
from tests.support import history
from varmatch.history import Store


@pytest.fixture
def store(lab, monkeypatch):
    monkeypatch.setenv("VARMATCH_STORE", str(lab.folder / "runs.db"))
    with Store() as opened:
        yield opened


def night(run, version, *more, suite="a"):
    return main(
        ["nightly", str(run.prefix), "--label", f"suite={suite}", "--version", version, *more]
    )


def verdicts(store):
    return [(own.version, own.verdict, own.accepted, own.baseline) for own in store.runs()][::-1]


def test_a_failed_night_is_stored_but_is_no_baseline_until_accepted(lab, store):
    good, bad = lab.run(), lab.run(lab.truth[10:])
    assert [night(good, "v1"), night(bad, "v2"), night(bad, "v3")] == [0, 3, 3]
    assert store.verdict(3)["remarks"] == ["Every night has failed since v2 (run 2)."]
    assert night(lab.run([]), "w1", suite="b") == 0
    assert [night(bad, "v3", "--accept"), night(bad, "v4")] == [0, 0]
    assert verdicts(store) == [
        ("v1", "passed", True, None),
        ("v2", "failed", False, 1),
        ("v3", "accepted", True, 1),
        ("w1", "passed", True, None),
        ("v4", "passed", True, 3),
    ]
    assert store.verdict(2)["failures"][0]["variant_count"] == 10


def test_suites_of_one_sample_are_series_of_their_own(lab, store):
    runs = {"a": lab.run(), "b": lab.run(lab.truth[10:])}
    store.add(lab.run(), labels={"suite": "c"}, pipeline="caller", version="v0")
    for version in ("v1", "v2"):
        assert [night(runs.get(own, runs["a"]), version, suite=own) for own in "abc"] == [0] * 3
    pipelines = [own.pipeline for own in store.runs()][::-1]
    assert pipelines == ["caller", *["suite=a", "suite=b", "caller"] * 2]
    assert store.recurring(flaky=True) == []


def test_running_a_night_again_changes_nothing(lab, store):
    runs = {"v1": lab.run(), "v2": lab.run(lab.truth[10:]), "v3": lab.run(lab.truth[20:])}
    statuses = [night(run, name, *["--accept"] * (name == "v3")) for name, run in runs.items()]
    before = verdicts(store)
    assert [night(run, name) for name, run in runs.items()] == statuses == [0, 3, 0]
    assert verdicts(store) == before


def test_a_night_that_dies_is_no_baseline_and_can_be_finished(lab, store, monkeypatch):
    bad = lab.run(lab.truth[10:])
    night(lab.run(), "v1")
    with monkeypatch.context() as patch:
        patch.setattr(Store, "error_table", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        assert night(bad, "v2") == 130
    assert verdicts(store)[1] == ("v2", None, False, None)
    assert night(bad, "v2") == 3 and verdicts(store)[1:] == [("v2", "failed", False, 1)]


def test_a_run_that_was_stored_as_accepted_loses_the_mark_if_it_fails(lab, store):
    store.add(lab.run(), labels={"suite": "a"})
    store.add(bad := lab.run(lab.truth[10:]), labels={"suite": "a"})
    assert night(bad, "v2", "--sample", "HG002") == 3
    assert verdicts(store)[1:] == [("v2", "failed", False, 1)] and store.run(2).sample == "HG002"


def test_runs_that_cannot_be_compared_need_accept(lab, store, capsys):
    other = lab.run(confident=lab.bed((0, 5000)))
    assert [night(lab.run(), "v1"), night(other, "v2")] == [0, 1]
    assert "--accept" in capsys.readouterr().err and len(store.runs()) == 1
    assert night(other, "v2", "--accept") == 0
    assert verdicts(store)[1] == ("v2", "accepted", True, None)
    assert lab.folder.name not in other.path(".gate.md").read_text().replace("\\", "")


def test_the_first_night_passes_and_shows_the_floors_that_it_breaks(lab, store, capsys):
    rules = lab.write("r.toml", "[[rule]]\nmin_recall = 0.95\nmax_lost = 0\nmax_area_drop = 0")
    run = lab.run(lab.truth[10:])
    assert night(run, "v1", "--rules", str(rules)) == 0
    assert "ACCEPTED whole run, SNP (ALL, PASS): recall 0.900000" in capsys.readouterr().out
    assert store.verdict(1)["limits"][0]["limit"] == 0.95
    assert night(run, "v2", "--rules", str(rules)) == 3


def test_drift_is_found_named_and_reset(lab, store, capsys):
    strata = {"start": lab.bed((0, 2000)), "end": lab.bed((9500, 11_000))}
    # One more is lost each second night, one comes and goes, and one is false from the fourth.
    runs = [
        lab.run(
            [*lab.without(9000 * (n % 3 == 0))[n // 2 :], *[lab.snp(5050)] * (n > 3)], strata=strata
        )
        for n in range(1, 9)
    ]
    assert [night(run, f"v{n}") for n, run in enumerate(runs[:7], 1)] == [0] * 7
    other_regions = store.add(lab.run(lab.truth[3:], strata={"end": strata["start"]}))
    store.remove(other_regions)
    assert night(runs[7], "v8") == 3
    assert {own["stratum"] for own in store.verdict(9)["failures"]} == {"start", "*"}
    failure = store.verdict(9)["failures"][0]
    assert (failure["rule"], failure["stratum"]) == ("drift", "start")
    named = [(own["pos"], own["first_bad_version"]) for own in failure["variants"]]
    assert named == [(100, "v2"), (200, "v4"), (300, "v6")]
    for kind in ("md", "html", "xml"):
        assert "since v4 (run 4)" in runs[-1].path(f".gate.{kind}").read_text()

    def printed(*words):
        capsys.readouterr()
        assert main(["runs", *words]) == 0 and main(["runs", *words, "--json"]) == 0
        text, start, rest = capsys.readouterr().out.partition(
            "\n[" if words[0] != "diff" else "\n{"
        )
        return text, json.loads(start + rest)

    text, found = printed("errors", "--decision", "fn")
    assert "v2 (run 2)" in text and [own["pos"] for own in found][:2] == [100, 200]
    assert [own["pos"] for own in printed("errors", "--flaky")[1]] == [9000]
    assert [own["verdict"] for own in printed("variant", "chr1:300")[1]] == ["TP"] * 5 + ["FN"] * 3
    text, found = printed("diff", "9", "1")
    assert "5 of 5 changed" in text and found["too_few"] and found["baseline"]["version"] == "v1"
    assert [night(runs[-1], "v8", "--accept"), night(runs[-1], "v9")] == [0, 0]


def test_calls_that_are_only_rewritten_are_no_drift(lab, store):
    """A true call that is joined to a false one counts as missed in the tables."""
    apart = lab.run(sorted(lab.truth + [lab.snp(pos + 1) for pos in range(100, 900, 100)]))
    joined = lab.run([lab.snp(pos, length=2) for pos in range(100, 900, 100)] + lab.truth[8:])
    assert joined.summary["TRUTH.FN"].max() == 8
    labels = {"suite": "a"}
    for number, run in enumerate([apart, apart, joined, joined]):
        store.add(run, labels=labels, version=str(number))
    again = lab.run([lab.snp(pos, length=2) for pos in range(100, 900, 100)] + lab.truth[8:])
    result = varmatch.nightly(again, labels=labels, version="4")
    assert result.passed and result.as_json()["check_count"] == 16


def test_through_the_service_false_calls_drift_too(lab, capsys, monkeypatch):
    """The history moves the deletion to the other end of its repeat, and splits the MNP."""
    false = [(11_099, "AA", "A", "0/1"), lab.snp(5050, length=2), lab.snp(7050)]
    good, bad = lab.run(), lab.run(sorted(lab.truth + false))
    rules = "--rules", str(lab.write("r.toml", "[drift]\nalpha = 0.3"))
    with history.serving("--store", lab.folder / "s.db", VARMATCH_TOKEN=history.TOKEN) as client:
        monkeypatch.setenv("VARMATCH_STORE", str(client.base_url.copy_with(path="/")))
        monkeypatch.setenv("VARMATCH_TOKEN", "not-the-token-at-all")
        assert night(good, "v1") == 1 and "token" in capsys.readouterr().err
        monkeypatch.setenv("VARMATCH_TOKEN", history.TOKEN)
        runs = [good, good, bad, bad, bad]
        assert [night(run, f"v{n}", *rules) for n, run in enumerate(runs, 1)] == [0, 0, 0, 0, 3]
        assert client.get("/runs/5").json()["verdict"] == "failed"
    failures = json.loads(bad.path(".gate.json").read_text())["failures"]
    named = {(v["pos"], v["first_bad_version"]) for own in failures for v in own["variants"]}
    assert named == {(pos, "v3") for pos in (5050, 5051, 7050, 11_000)}


def test_the_demos_month_tells_its_story(tmp_path, capsys):
    for _ in range(2):
        assert main(["demo", "-o", str(tmp_path), "--store"]) == 0
    assert capsys.readouterr().out.count("Night ") == 30
    with Store(tmp_path / "runs.db") as store:
        nights = [store.verdict(number) for number in range(1, 31)]
        assert len(store.runs()) == 30 and len(store.recurring(flaky=True)) >= 5
    strata = ["duplications", "homopolymers", "tandem_repeats"]
    letters = "".join(own["verdict"][0] for own in nights)
    assert letters == "ppppppffppppppfffffffpppppapff"
    assert [nights[n]["failures"][0]["stratum"] for n in (6, 20, 29)] == strata
    assert nights[20]["failures"][0]["variants"][0]["first_bad_run"] == 12
    assert nights[23]["improvements"]
