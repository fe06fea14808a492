"""Small cases with known answers: the VarMatch paper's figures, and one for each rule."""

from itertools import product

import pytest

import varmatch
from tests.support.cases import Case, case_of, write_cases
from tests.support.edits import Record
from tests.support.inputs import compare_records, totals, write_inputs
from tests.support.oracle import MODES, best_scores, score
from tests.support.replay import by_contig, check_contig, check_run, matched


def solve(folder, case, mode="UGT", **options):
    paths = write_cases(folder, {"chr1": case})
    return check_run(varmatch.compare(*paths, mode=mode, ci_alpha=0, **options), paths[2])


def counts(verdicts):
    return tuple(map(len, matched(verdicts)))


def homozygous(*records):
    return [f"{record} 1/1" for record in records]


DELETIONS = [["1 GAT G"], ["2 ATA A"], ["5 TAT T"], ["7 TATC TC"]]
COMPLEX = [["2 GCCG CCGA"], ["1 TG T", "5 G GA"], ["2 G C", "4 C G", "5 G A"]]


@pytest.mark.parametrize("mode", MODES)
def test_each_writing_in_the_papers_figure_1_matches_every_other(tmp_path, mode):
    cases = [
        case_of(reference, *([f"{record} {gt}" for record in side] for side in sides))
        for reference, writings in (("GATATATATC", DELETIONS), ("TGCCGT", COMPLEX))
        for sides in product(writings, repeat=2)
        for gt in ("0/1", "1/1")
    ]
    paths = write_cases(tmp_path, {f"c{number}": case for number, case in enumerate(cases)})
    verdicts = check_run(varmatch.compare(*paths, mode=mode, ci_alpha=0), paths[2])
    assert len(by_contig(verdicts)) == 50
    assert all(verdict.is_tp for verdict in verdicts)


SNPS, MNP = homozygous("2 G A", "3 C T", "4 C T"), homozygous("2 GCC ATT")
HALVES, DELETION = homozygous("3 CCGTA C", "7 ACG A"), homozygous("3 CCGTACG C")


@pytest.mark.parametrize(
    ("truth", "query", "expected"),
    [
        (MNP + HALVES, SNPS + DELETION, {"UGT": (1, 3), "UGB": (2, 1), "UGQ": (1, 3)}),
        (SNPS + DELETION, MNP + HALVES, {"UVT": (3, 1), "UVB": (3, 1), "UVQ": (1, 2)}),
        (MNP + DELETION, SNPS + HALVES, {"UGT": (1, 3), "EGT": (1, 2)}),
    ],
)
def test_modes_choose_differently(tmp_path, truth, query, expected):
    """As in the paper's figures 3 and 4: the substitution and the deletion exclude each other."""
    case = case_of("TGCCGTACGGT", truth, query)
    assert {mode: counts(solve(tmp_path, case, mode)) for mode in expected} == expected


REFERENCE = "GATTACAGGCTTAACCGTCA"
RULES = {
    "wrong genotype": (["5 A G 0/1"], ["5 A G 1/1"], (0, 0), (1, 1)),
    "input phase is free": (["5 A G 0|1", "6 C T 0|1"], ["5 A G 0|1", "6 C T 1|0"], (2, 2), (2, 2)),
    "haploid": (["5 A G 1"], ["5 A G 1/1"], (1, 1), (1, 1)),
    "half-called": (["5 A G ./1"], ["5 A G 0/1"], (1, 1), (1, 1)),
    "star": (["5 A *,G 1/2"], ["5 A G 0/1"], (1, 1), (1, 1)),
    "split site": (["5 A G,T 1/2"], ["5 A G 0/1", "5 A T 0/1"], (1, 2), (1, 2)),
    "split in pieces": (
        ["5 AC GT,GA 1/2"],
        ["5 A G 1/1", "6 C T 0/1", "6 C A 0/1"],
        (1, 3),
        (1, 3),
    ),
    "split and moved": (["10 CTTA CTA,CTTTA 1/2"], ["10 CT C 0/1", "12 T TT 0/1"], (1, 2), (1, 2)),
    "one ALT, called twice": (["5 A G,T 1/2"], ["5 A G 0/1", "5 A G 0/1"], (0, 0), (1, 1)),
    "padded over a SNP": (
        ["10 CT C 1/1", "12 T G 1/1"],
        ["10 CTT CT 1/1", "12 T G 1/1"],
        (2, 2),
        (2, 2),
    ),
    "not at the first base": (["11 TT G 1/1"], ["11 TT T 1/1", "12 T G 1/1"], (0, 0), (0, 0)),
    "after the first base": (["11 TT G 1/1"], ["10 CTT CT 1/1", "12 T G 1/1"], (1, 2), (1, 2)),
    "haploid under a deletion": (
        ["4 TACA T 0|1", "6 C G 1|0"],
        ["4 TACA T 0/1", "6 C G 1"],
        (2, 2),
        (2, 2),
    ),
    "haploid beside a deletion": (
        ["4 TA T 0/1", "7 A G 0/1"],
        ["4 TA T 0/1", "7 A G 1"],
        (1, 1),
        (2, 2),
    ),
    "one allele of two": (["5 A G,T 1/2"], ["5 A T 0/1"], (0, 0), (1, 1)),
    "REF is no match": (["5 A G 0/1"], ["5 A T 0/1"], (0, 0), (0, 0)),
    "free padding": (["5 A G 1/1", "5 AC A 1/1"], ["5 AC G 1/1"], (2, 1), (2, 1)),
    "cancelling edits": (["2 AT A 1/1", "4 T TT 1/1"], ["15 C T 1/1"], (0, 0), (0, 0)),
    "both ends": (["1 G TG 1/1", "19 CA C 1/1"], ["1 GA TGA 1/1", "18 TCA TC 1/1"], (2, 2), (2, 2)),
    "clashing twins": (["5 A G 1/1", "5 A T 1/1"], ["5 A G 1/1", "5 A T 1/1"], (2, 2), (2, 2)),
    "clashing and split": (["5 A G,T 1/2"] * 2, ["5 A G 0/1", "5 A T 0/1"] * 2, (2, 4), (2, 4)),
    "a repeated call": (["5 A G 1/1"], ["5 A G 1/1", "5 A G 1/1"], (1, 1), (1, 1)),
    "two halves": (["5 A G 1/1"], ["5 A G 0/1", "5 A G 0/1"], (1, 2), (1, 1)),
}


@pytest.mark.parametrize("rule", RULES)
def test_rule(tmp_path, rule):
    truth, query, by_genotype, by_allele = RULES[rule]
    case = case_of(REFERENCE, truth, query)
    assert counts(solve(tmp_path, case, "UGT")) == by_genotype
    assert counts(solve(tmp_path, case, "UVT")) == by_allele


def test_kinds_of_match(tmp_path):
    truth = ["5 A G 0/1", "45 A G 0/1", "85 A G 0/1", "145 A G 0/1"]
    query = ["5 A G 0/1", "45 A G 1/1", "105 A G 0/1", "185 A G 0/1"]
    verdicts = solve(tmp_path, case_of(REFERENCE * 10, truth, query))
    for side in (0, 1):
        kinds = [own.sample["BK"] for own in verdicts if own.side == side]
        assert kinds == ["gm", "am", "lm", "."]


def test_a_tie_goes_to_the_passing_record_and_then_the_first(tmp_path):
    query = ["1 GAT G 1/1 50 low", "3 TAT T 1/1", "5 TAT T 1/1"]
    verdicts = solve(tmp_path, case_of("GATATATATC", ["7 TAT T 1/1"], query))
    assert [record.pos for record in matched(verdicts)[1]] == [3]


@pytest.mark.parametrize("mode", ["EVT", "EVB", "EVQ"])
@pytest.mark.parametrize("order", [1, -1])
def test_the_costlier_copy_of_a_clashing_record_is_the_one_matched(tmp_path, mode, order):
    """Only the deletion can be replayed, so the SNP under it has to match as a twin."""
    sides = [["4 TAC T 1/1", "5 A G 0/1", "5 A G 1/1"], ["4 TA T 1/1", "5 AC A 1/1", "5 A G 1/1"]]
    case = case_of(REFERENCE, *sides[::order])
    assert score(mode, *matched(solve(tmp_path, case, mode))) == best_scores(case, [mode])[mode]


def test_each_copy_of_a_padded_indel_has_its_own_place(tmp_path):
    query = ["1 GTTTTT GTTTT 1/1", "2 T A 0/1", "6 T C 0/1"]
    verdicts = solve(tmp_path, case_of("GTTTTTG", ["1 GTTTTT GATTT,GTTTC 1/2"], query))
    assert counts(verdicts) == (1, 3)


def test_three_alts_match_their_split_and_left_aligned_form(tmp_path):
    split = ["1 GTT G 0/1", "1 GT G 0/1", "1 G GT 0/1"]
    paths = write_inputs(tmp_path, "GTTTTTG", ["3 TTT T,TT,TTTT 0/1/2/3"], split)
    assert totals(varmatch.compare(*paths, mode="UVT", ci_alpha=0)) == (1, 3, 0, 0)


def test_three_alts_match_their_pieces(tmp_path):
    pieces = ["2 A C 0/1", "4 T A,C 1/2", "4 T G 0/1", "6 C G 0/1"]
    joined = ["2 ATTAC CTAAC,CTCAG,ATGAG 1/2/3"]
    result = compare_records(tmp_path, REFERENCE, joined, pieces, mode="UVT", ci_alpha=0)
    assert (totals(result), result.runinfo["clusters"]["unproven"]) == ((1, 4, 0, 0), 0)


def test_of_two_copies_the_one_that_scores_higher_is_matched(tmp_path):
    verdicts = solve(tmp_path, case_of(REFERENCE, ["5 A G 1/1"], ["5 A G 1/1 3", "5 A G 1/1 50"]))
    assert [own.sample["QQ"] for own in verdicts if own.is_tp] == ["50", "50"]


@pytest.mark.parametrize("label", ["LowQ", "PASS"])
@pytest.mark.parametrize("mode", ["UGT", "UVT"])
def test_weak_parts_do_not_cost_a_strong_call_its_match(tmp_path, label, mode):
    truth = ["5 A C 0/1", "6 C A 0/1"]
    query = ["5 AC CA 0/1 50", f"5 A C 0/1 3 {label}", f"6 C A 0/1 3 {label}"]
    first = compare_records(tmp_path, REFERENCE, truth, query, mode=mode, ci_alpha=0)
    for run in first, varmatch.stratify(first, ci_alpha=0):
        assert totals(run) == (2, 2, 1, 0)
        assert totals(run, "PASS") == ((2, 1, 0, 0) if label == "LowQ" else (2, 2, 1, 0))
        points = run.curves.query("Subtype == '*' and Type == 'SNP'")
        names = ["Filter", "QQ", "TRUTH.TP", "WEIGHTED.TP", "QUERY.TP", "QUERY.FP"]
        assert points[names].to_numpy().tolist() == [
            ["ALL", 3, 2, 2, 2, 1],
            ["ALL", 50, 2, 2, 1, 0],
            *[["PASS", 3, 2, 2, 2, 1]] * (label == "PASS"),
            ["PASS", 50, 2, 2, 1, 0],
        ]


def test_a_filtered_call_on_the_other_haplotype_costs_no_truth(tmp_path):
    truth, query = ["4 TACA T 0/1", "6 C G 0/1"], ["4 TACA T 0/1", "6 C G 0/1 3 low"]
    run = compare_records(tmp_path, REFERENCE, truth, query, ci_alpha=0)
    assert (totals(run), totals(run, "PASS")) == ((2, 2, 0, 0), (1, 1, 0, 1))


def open_records(count):
    """Records whose two edits lie far apart, so that all are half replayed at once; and as SNPs."""
    reference = "ACGT" * (count // 2 + 4)
    joined, split = [], []
    for start in range(count):
        ref = reference[start : start + count + 5]
        first, last = ("C" if base != "C" else "G" for base in (ref[0], ref[-1]))
        joined.append(Record(start + 1, ref, f"{first}{ref[1:]},{ref[:-1]}{last}", "1/2"))
        split.append(Record(start + 1, ref[0], first, "0/1"))
        split.append(Record(start + len(ref), ref[-1], last, "0/1"))
    return reference, joined, split


@pytest.mark.parametrize("mode", ["UGT", "UVT"])
@pytest.mark.parametrize("count", [8, 32, 33, 70])
def test_many_open_multi_allelic_records(tmp_path, mode, count):
    reference, joined, split = open_records(count)
    assert counts(solve(tmp_path, Case(reference, joined, joined), mode)) == (count, count)
    verdicts = solve(tmp_path, Case(reference, joined, split), mode, budget=200_000)
    assert len(verdicts) == 3 * count
    assert counts(verdicts)[0] >= min(count, 32)
    missed = [own for own in verdicts if own.side == 0 and not own.is_tp]
    assert all("UNPROVEN" in own.info for own in missed)


@pytest.mark.parametrize("mode", ["UGT", "UVT"])
@pytest.mark.parametrize("count", [16, 17, 40])
def test_identical_open_records_beside_a_stray_call(tmp_path, mode, count):
    """The search holds 32 open records. Any beyond those must be reported as unproven."""
    reference, joined, _ = open_records(count)
    stray = Record(count + 2, reference[count + 1], reference[count + 1] + "TT", "0/1")
    verdicts = solve(tmp_path, Case(reference, joined, [*joined, stray]), mode, budget=200_000)
    assert min(counts(verdicts)) >= 16
    assert all("UNPROVEN" in own.info for own in verdicts if own.side == 0 and not own.is_tp)


@pytest.mark.parametrize(
    ("field", "value"), [("BH", "0|1"), ("BH", "1|1"), ("BH", "."), ("BD", "FP")]
)
def test_the_checker_rejects_a_falsified_verdict(tmp_path, field, value):
    case = case_of(REFERENCE, ["5 AC GT 0/1"], ["5 A G 0/1", "6 C T 0/1"])
    verdicts = solve(tmp_path, case)
    assert verdicts[-1].sample[field] != value
    verdicts[-1].sample[field] = value
    with pytest.raises(AssertionError):
        check_contig(REFERENCE, verdicts)
