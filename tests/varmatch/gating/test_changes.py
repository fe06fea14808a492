"""Which variants count as changed."""

from random import Random

import pytest

import varmatch
from strata import InputError
from tests.support.inputs import vcf_text
from varmatch.gating.api import gate

BOTH = ("ALL", "PASS")
STRICT = {"rule": [{"stratum": "*", "max_lost": 0, "max_new_fp": 0, "max_f1_drop": 0}]}


def changes(run, baseline, **options):
    table = gate(run, baseline, **options).changes
    return list(zip(table["change"], table["pos"], table["filters"], strict=True))


def test_each_kind_of_change(lab):
    baseline = lab.run([*lab.without(200), lab.snp(450), lab.snp(550)])
    run = lab.run([*lab.without(300, 700), lab.snp(550), lab.snp(650), lab.snp(700, "1/1")])
    assert changes(run, baseline) == [
        ("gained", 200, BOTH),
        ("lost", 300, BOTH),
        ("gone_fp", 450, BOTH),
        ("new_fp", 650, BOTH),
        ("lost", 700, BOTH),
        ("new_fp", 700, BOTH),
    ]


def test_filters_change_only_pass_and_need_no_reference(lab):
    baseline = lab.run([*lab.truth, lab.snp(450, status="Low"), lab.snp(550)])
    calls = [lab.snp(300, status="Low"), lab.snp(450), lab.snp(550, status="Low")]
    run = lab.run(lab.without(300) + calls)
    lab.reference.unlink()
    only = ("PASS",)
    expected = [("lost", 300, only), ("new_fp", 450, only), ("gone_fp", 550, only)]
    assert changes(run, baseline) == expected


def test_split_and_joined_false_positives(lab):
    joined = lab.run([*lab.truth, lab.snp(450, length=8)])
    split = lab.run(lab.truth + [lab.snp(pos) for pos in range(450, 458)])
    assert changes(split, joined) == changes(joined, split) == []
    assert gate(split, joined, rules=STRICT)
    assert "written differently" in str(gate(split, joined))
    assert "written differently" not in str(gate(split, lab.run([])))


def test_a_false_call_joined_to_a_true_one(lab):
    apart = lab.run([*lab.truth, lab.snp(301)])
    joined = lab.run([*lab.without(300), lab.snp(300, length=2)])
    assert joined.summary["TRUTH.FN"].sum() == 2
    assert changes(joined, apart) == changes(apart, joined) == []
    assert gate(joined, apart, rules=STRICT)
    assert changes(joined, lab.run()) == [("lost", 300, BOTH), ("new_fp", 300, BOTH)]


@pytest.mark.parametrize("region", ["strata", "confident"])
def test_a_false_positive_moved_across_an_edge(lab, region):
    bed = lab.bed((0, 11_050))
    options = {"strata": {"left": bed}} if region == "strata" else {"confident": bed}
    right = lab.run([*lab.truth, (11_099, "AA", "A", "0/1")], **options)
    left = lab.run([*lab.truth, (11_000, "GA", "G", "0/1")], **options)
    assert changes(left, right) == changes(right, left) == []
    assert gate(left, right, rules=STRICT)


def test_zygosity_counts_only_in_genotype_modes(lab):
    for mode, kinds in (("UGT", {"new_fp", "gone_fp"}), ("UVT", set())):
        runs = [lab.run([*lab.truth, lab.snp(450, gt)], mode=mode) for gt in ("0/1", "1/1")]
        assert {kind for kind, *_ in changes(*runs)} == kinds


def test_a_repeated_call_is_a_new_false_positive(lab):
    once = [*lab.truth, lab.snp(450, "1/1")]
    assert changes(lab.run([*once, once[-1]]), lab.run(once)) == [("new_fp", 450, BOTH)]


def test_truth_records_at_one_position_in_another_order(lab):
    first, second = lab.snp(300), lab.snp(300, step=3)
    baseline = lab.run([first], truth=[first, second])
    assert changes(lab.run([first], truth=[second, first]), baseline) == []
    table = gate(lab.run([second], truth=[second, first]), baseline).changes
    assert dict(zip(table["change"], table["alt"], strict=True)) == {
        "lost": first[2],
        "gained": second[2],
    }


def test_empty_queries(lab):
    empty, full = lab.run([]), lab.run()
    assert gate(empty, empty) and gate(full, empty)
    assert [failure.variant_count for failure in gate(empty, full).failures] == [100, 100]


@pytest.mark.parametrize("seed", range(8))
def test_only_real_changes_show_through_a_random_rewriting(lab, seed):
    """Each site is a run of substitutions, which either run cuts into records as it likes."""
    random, truth, calls, expected = Random(seed), [], ([], []), set()
    for start in range(100, 10_000, 100):
        size, fate = random.randint(1, 4), random.choice(["same"] * 4 + ["dropped", "added"])
        true = random.choice([0, size, random.randint(0, size)]) if fate == "same" else 0
        if fate != "same":
            true = random.choice([0, size])
            kinds = {"dropped": ("gone_fp", "lost"), "added": ("new_fp", "gained")}
            expected.add((kinds[fate][bool(true)], start))
        truth += [lab.snp(start + at, "1/1") for at in range(true)]
        for own, absent in zip(calls, ("added", "dropped"), strict=True):
            cuts = [0, *(at for at in range(1, size) if random.random() < 0.5), size]
            for first, last in zip(cuts, cuts[1:] * (fate != absent), strict=False):
                own.append(lab.snp(start + first, "1/1", last - first))
    baseline, run = (lab.run(own, truth) for own in calls)
    assert {(kind, pos // 100 * 100) for kind, pos, _ in changes(run, baseline)} == expected


def test_contigs_in_another_order_and_in_one_run_only(lab):
    def run(names, called):
        fasta = lab.write(f"{names}.fa", "".join(f">{name}\n{lab.bases}\n" for name in names))
        body = vcf_text([lab.snp(100)], "a") + vcf_text([lab.snp(100)], "b").splitlines()[-1]
        lines = [vcf_text([lab.snp(100)], name).splitlines()[-1] for name in called]
        return varmatch.compare(lab.write("truth.vcf", body), lab.vcf(lines), fasta)

    table = gate(run("abcd", "ac"), run("dcba", "abd")).changes
    assert table[["change", "chrom"]].values.tolist() == [
        ["lost", "b"],
        ["new_fp", "c"],
        ["gone_fp", "d"],
    ]


def test_many_strata_of_which_the_baseline_has_some(lab, caplog):
    strata = {f"s{n:02}": lab.bed((100 * n - 1, 100 * n + 60)) for n in range(1, 81)}
    old = {name: bed for name, bed in strata.items() if name != "s02"} | {"old": lab.bed((0, 9))}
    baseline = lab.run([*lab.truth, lab.snp(7550)], strata=old)
    result = gate(lab.run(lab.without(200, 7000), strata=strata), baseline)
    assert result.changes["strata"].tolist() == [(), ("s70",), ("s75",)]
    assert len(result.warnings) == 2 and "s02" in caplog.text and "old" in caplog.text


class TestReference:
    @pytest.fixture
    def runs(self, lab):
        ends = (11_000, "GA", "G", "0/1"), (11_099, "AA", "A", "0/1")
        runs = [lab.run([*lab.truth, end]) for end in ends]
        lab.reference.rename(lab.folder / "moved.fa")
        return runs

    def test_is_asked_for_when_needed(self, lab, runs):
        with pytest.raises(InputError, match=r"ref.fa: no such file.*-r FASTA"):
            gate(*runs)
        assert changes(*runs, reference=lab.folder / "moved.fa") == []

    def test_is_not_needed_for_identical_records(self, runs):
        assert changes(runs[0], runs[0]) == []

    def test_is_verified(self, lab, runs):
        lab.write("ref.fa", f">chr1\nN{lab.bases[1:]}\n")
        with pytest.raises(InputError, match="the bases of chr1 are not those"):
            gate(*runs)
        with pytest.raises(InputError, match="no contig chr1 of 12,000 bases"):
            gate(*runs, reference=lab.write("short.fa", ">chr1\nACGT\n"))

    def test_may_come_from_the_baseline(self, lab, runs):
        baseline = lab.run(
            [*lab.truth, (11_050, "AA", "A", "0/1")], reference=lab.folder / "moved.fa"
        )
        assert changes(runs[0], baseline) == []


def test_an_indel_that_crosses_a_snp_in_its_repeat_has_changed(lab):
    snp, before, after = (
        (11_010, "A", "T", "1/1"),
        (11_000, "GA", "G", "1/1"),
        (11_020, "AA", "A", "1/1"),
    )
    truth = [*lab.truth, before, snp]
    right, wrong = (lab.run([*lab.truth, indel, snp], truth) for indel in (before, after))
    assert {change for change, *_ in changes(wrong, right)} == {"lost", "new_fp"}
    assert changes(lab.run([*lab.truth, (11_004, "AA", "A", "1/1"), snp], truth), right) == []


@pytest.mark.parametrize("mode", ["UGT", "UVT"])
def test_a_false_record_of_two_alts_is_its_split_form(lab, mode):
    joined = lab.run([*lab.truth, (11_000, "GAA", "G,GAAA", "1/2")], mode=mode)
    parts = [(11_000, "GAA", "G", "1/0"), (11_000, "G", "GA", "0/1")]
    split = lab.run(lab.truth + parts, mode=mode)
    assert changes(split, joined) == changes(joined, split) == []


def test_in_allele_modes_a_record_that_loses_an_alt_has_changed(lab):
    truth = [*lab.truth, (11_000, "GAA", "G", "0/1")]
    both, one = (
        lab.run([*lab.truth, call], truth, mode="UVT")
        for call in [(11_000, "GAA", "G,GAAA", "1/2"), (11_000, "G", "GA", "0/1")]
    )
    assert changes(one, both) == [("lost", 11_000, BOTH), ("new_fp", 11_000, BOTH)]
