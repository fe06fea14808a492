"""Dense and repetitive regions. Every matching is replayed."""

from random import Random

import pytest

import varmatch
from tests.support import hard
from tests.support.cases import Case, bases, lines, write_cases
from tests.support.edits import Record
from tests.support.inputs import totals, vcf_text
from tests.support.replay import check_run, grouped, matched, read_verdicts


def solve(paths, **options):
    result = varmatch.compare(*paths, ci_alpha=0, **options)
    return result, check_run(result, paths[2])


def unproven(result):
    return result.runinfo["clusters"]["unproven_records"]


@pytest.fixture(scope="module")
def mhc(data):
    return solve(hard.files(data / "mhc"))


def test_the_mhc_matches_whole(mhc):
    assert totals(mhc[0]) == (28_878, 31_116, 0, 0)
    assert unproven(mhc[0]) == 0


def test_the_mhc_matches_whole_with_the_sides_exchanged_in_all_genotype_modes(data):
    paths = hard.files(data / "mhc", "query.vcf.gz", "truth.vcf.gz")
    table = varmatch.compare(*paths, mode="UGT,UGB,UGQ,EGT,EGB,EGQ", ci_alpha=0).modes
    assert table[["TRUTH.TP", "QUERY.TP"]].to_numpy().tolist() == [[31_116, 28_878]] * 6


def test_another_pair_of_mhc_haplotypes_matches_whole(data, mhc, tmp_path):
    """Each side takes one haplotype from each alignment, and writes every allele on its own."""
    sides = [[], []]
    for own in mhc[1]:
        for haplotype, allele in enumerate(own.sample["BH"].split("|")):
            if allele == "1":
                sides[own.side ^ haplotype].append(own.record._replace(gt="0/1"))
    paths = tmp_path / "truth.vcf", tmp_path / "query.vcf"
    for path, records in zip(paths, sides, strict=True):
        path.write_text(vcf_text(lines("chr6", records)))
    result = varmatch.compare(*paths, data / "mhc/ref.fa.gz", ci_alpha=0)
    assert totals(result) == (*map(len, sides), 0, 0)


def test_damage_to_the_mhc_costs_no_untouched_group(data, mhc, tmp_path):
    truth, query, reference = hard.files(data / "mhc")
    damaged = hard.damage(query, tmp_path / "query.vcf", seed=1)
    groups = grouped(mhc[1], lambda verdict: verdict.info["BS"]).values()
    untouched = sum(
        len(group)
        for group in groups
        if not any(own.side == 1 and own.record in damaged for own in group)
    )
    result, verdicts = solve((truth, tmp_path / "query.vcf", reference))
    assert untouched <= sum(totals(result)[:2]) < len(mhc[1]) - len(damaged)
    assert unproven(result) <= 0.001 * len(verdicts)


def test_an_assembly_matches_itself(data):
    result, _ = solve(hard.files(data / "hg002", "assembly.vcf.gz", "assembly.vcf.gz"))
    assert totals(result) == (20_701, 20_701, 0, 0)
    assert result.runinfo["query"]["skipped"] == {"too_long": 2}


def test_an_assembly_matches_as_much_of_the_truth_as_in_hap_py(data):
    folder = data / "hg002"
    paths = hard.files(folder, query="assembly.vcf.gz")
    solve(paths)
    ours = varmatch.compare(*paths, confident=folder / "confident.bed", ci_alpha=0)
    theirs = matched(read_verdicts(folder / "expected/happy.assembly.as-written.vcf.gz"))
    assert totals(ours)[0] >= len(theirs[0]) > 15_000
    assert totals(ours)[1] >= len(theirs[1]) > 15_000


def test_complex_calls_match_as_often_as_in_vcfeval(data):
    result, _ = solve(hard.files(data / "complex"))
    assert sum(totals(result)[:2]) >= 292_901
    assert unproven(result) == 0


@pytest.mark.parametrize(
    ("name", "vcfevals"), [("vcfeval_too_complex", 4), ("vcfeval_too_complex_end", 2)]
)
def test_what_is_too_complex_for_vcfeval_gets_verdicts(data, name, vcfevals):
    paths = hard.vcfeval_case(data, name)
    result, verdicts = solve(paths)
    written = [line for path in paths[:2] for line in path.read_text().splitlines()]
    assert len(verdicts) == sum(not line.startswith("#") for line in written)
    assert sum(totals(result)[:2]) > vcfevals
    assert unproven(result) == 0


@pytest.mark.parametrize("mode", ["UGT", "EVB"])
@pytest.mark.parametrize("indels", [0, 3])
def test_snps_in_poly_a(tmp_path, mode, indels):
    cases = {f"c{seed}": hard.poly_a(seed, indels) for seed in range(3)}
    result, verdicts = solve(write_cases(tmp_path, cases), mode=mode)
    assert len(verdicts) == 3 * 2 * (100 + indels)
    assert min(totals(result)[:2]) >= 3 * 90
    if not indels:
        assert (totals(result), unproven(result)) == ((270, 270, 30, 30), 0)


@pytest.mark.parametrize(("mode", "budget"), [("UVT", 0), ("UVT", 200_000), ("UGT", 200_000)])
def test_a_pile_of_insertions_keeps_its_identical_pairs(tmp_path, mode, budget):
    paths = write_cases(tmp_path, {"chr1": hard.pile(6_000)})
    result = varmatch.compare(*paths, mode=mode, budget=budget, ci_alpha=0)
    assert totals(result) == (3_000,) * 4


def test_alleles_of_10_kb_are_matched_and_longer_or_symbolic_ones_counted(tmp_path):
    unit = bases(Random(1), 9_999)
    reference = "G" + unit * 3 + "G"
    beyond = [Record(1, "G", "G" + "T" * 10_001, "1/1"), Record(1, "G", "<DEL>", "1/1")]
    truth, query = (
        Record(start + 1, reference[start : start + 10_000], reference[start], "0/1")
        for start in (0, 12_345)
    )
    result, _ = solve(write_cases(tmp_path, {"chr1": Case(reference, [truth], [*beyond, query])}))
    assert totals(result) == (1, 1, 0, 0)
    assert result.runinfo["query"]["skipped"] == {"symbolic": 1, "too_long": 1}


def test_unproven_clusters_are_counted_listed_and_flagged(tmp_path):
    easy = Case("GATTACA", [Record(2, "A", "C", "1/1")], [Record(2, "A", "C", "1/1")])
    paths = write_cases(tmp_path, {"easy": easy, "hard": hard.tangle(1, 10)})
    cheap, verdicts = solve(paths, budget=10)
    bed = [line.split("\t") for line in cheap.path(".unproven.bed").read_text().splitlines()]
    flagged = [own for own in verdicts if "UNPROVEN" in own.info]
    assert len(bed) == cheap.runinfo["clusters"]["unproven"] > 0
    assert 0 < len(flagged) <= unproven(cheap) <= 20
    for own in flagged:
        first, last = own.record.pos - 1, own.record.pos + len(own.record.ref)
        assert any(c == own.contig and int(s) < last and first < int(e) for c, s, e in bed)
    assert (~cheap.records["proven"]).sum() == len(flagged)
    assert any("--budget" in warning for warning in cheap.warnings)

    full, _ = solve(paths)
    assert (unproven(full), full.path(".unproven.bed").read_text(), full.warnings) == (0, "", [])
    assert sum(totals(full)[:2]) > sum(totals(cheap)[:2])


def test_an_exhausted_budget_gives_the_same_matching_on_any_threads(tmp_path):
    paths = write_cases(tmp_path, {f"c{seed}": hard.tangle(seed, 25) for seed in range(70)})
    runs = [solve(paths, budget=20_000, threads=threads) for threads in (1, 3)]
    assert unproven(runs[0][0]) > 0
    assert runs[0][1] == runs[1][1]
