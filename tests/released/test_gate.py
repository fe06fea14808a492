"""Gates between the release's runs and today's, whose matching rules differ."""

from pathlib import Path

import pytest

import varmatch
from tests.released.commands import RUNS, again, command, reference_of
from varmatch.history import Store

pytestmark = pytest.mark.usefixtures("files")
ODD = [name for name in RUNS if name.startswith("odd")]
QUERY, TRUTH = Path("odd/query.vcf"), Path("odd/truth.vcf")
WARNING = "revision 2 of the matching rules, and the baseline revision 1"


def edit(path, *dropped, added=()):
    """Even without a change, the file's bytes are new, as another night's are."""
    first, *lines = path.read_text().splitlines()
    kept = [line for line in lines if line[0] == "#" or int(line.split("\t")[1]) not in dropped]
    path.write_text("\n".join([first, "##source=tonight", *kept, *added]) + "\n")


def false_snp(pos):
    ref = "".join(Path("odd/reference.fa").read_text().split()[1:])[pos - 1]
    return f"chr1\t{pos}\t.\t{ref}\t{'C' if ref == 'A' else 'A'}\t50\tPASS\t.\tGT\t0/1"


def changes(run, baseline, **options):
    table = varmatch.gate(run, baseline, **options).changes
    return list(zip(table["change"], table["pos"], strict=True))


def test_runs_record_their_revision_and_a_recount_keeps_it():
    run = again("odd")
    assert varmatch.stratify(run).runinfo["matching_revision"] == run.runinfo["matching_revision"]
    assert varmatch.stratify("runs/odd").runinfo["matching_revision"] == 1
    assert not varmatch.gate(run, run).warnings
    assert "matching rules" in varmatch.report({"old": "runs/odd", "new": run})


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.parametrize("is_edited", [False, True])
def test_an_unchanged_caller_passes_both_ways(name, is_edited):
    if is_edited:
        edit(TRUTH)
        edit(QUERY)
    new, old = again(name), f"runs/{name}"
    for pair in ((new, old), (old, new)):
        result = varmatch.gate(*pair, rules="rules.toml", reference=reference_of(name))
        assert result.passed and result.changes.empty, result.changes
    assert WARNING in " ".join(varmatch.gate(new, old).warnings)


@pytest.mark.parametrize("name", ODD)
def test_only_the_callers_changes_count(name):
    edit(QUERY, 1000, 2250, added=[false_snp(950)])
    new, old = again(name), f"runs/{name}"
    assert changes(new, old) == [("new_fp", 950), ("lost", 1000), ("gone_fp", 2250)]
    assert changes(old, new) == [("gone_fp", 950), ("gained", 1000), ("new_fp", 2250)]


def test_what_the_rules_gain_hides_no_loss():
    edit(QUERY, 1000)
    rules = {"rule": [{"type": "SNP", "filter": "ALL", "max_recall_drop": 0.01}]}
    run = again("odd")
    (failure,) = varmatch.gate(run, "runs/odd", rules=rules).failures
    total = run.summary.query("Type == 'SNP'")["TRUTH.TOTAL"].max()
    assert failure.value == pytest.approx(1 / total)
    assert [variant.pos for variant in failure.variants] == [1000]


def test_a_call_that_the_rules_first_find_can_be_lost():
    """The old run has FNs at 112 and 203, and did not read the truth at 500."""
    edit(QUERY, 112, 203, 500)
    assert changes(again("odd"), "runs/odd") == [("lost", 112), ("lost", 203), ("lost", 500)]


def test_a_filter_that_the_caller_drops_is_its_change():
    QUERY.write_text(QUERY.read_text().replace("LowQ", "PASS"))
    assert {change for change, _ in changes(again("odd"), "runs/odd")} == {"new_fp"}


def test_a_regression_fails_through_the_history():
    edit(QUERY, *range(1000, 2000, 100))
    again("odd")
    flags = "--baseline-label", "suite=odd", "--store", "runs.db"
    done = command("gate", "new", *flags, status=3)
    assert "10 lost, 0 gained" in done.stdout and WARNING in done.stderr
    with Store("runs.db") as store:
        assert store.export(store.add("new"), "out").runinfo["matching_revision"] == 2


def test_another_truth_is_still_refused():
    for dropped, added in [((1000,), ()), ((), [false_snp(950)])]:
        edit(TRUTH, *dropped, added=added)
        with pytest.raises(varmatch.InputError, match="differ in the truth"):
            varmatch.gate(again("odd"), "runs/odd")


def test_only_changed_calls_need_the_reference():
    edit(Path("demo/query.vcf"))
    edit(QUERY, 1000)
    same, changed = again("demo", "same"), again("odd")
    for name in ("demo", "odd"):
        Path(reference_of(name)).unlink()
    assert varmatch.gate(same, "runs/demo")
    with pytest.raises(varmatch.InputError, match="one revision of the rules"):
        varmatch.gate(changed, "runs/odd")
