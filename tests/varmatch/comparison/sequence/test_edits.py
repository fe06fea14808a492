"""The sequence score against an exhaustive search, Aardvark, and its own rules."""

import gzip
import json
import math
import os
import random
import shutil
from functools import cache

import pytest

import varmatch
from tests.support.inputs import compare_records
from tests.support.sequences import (
    bases,
    best_edits,
    crowded_repeat,
    distance,
    phasings,
    repeat_case,
)

CASES = int(os.environ.get("VARMATCH_CASES", "1"))
UNIQUE = bases(random.Random(0), 4000)


def snp(pos, gt="0/1", *rest, step=1):
    return pos, UNIQUE[pos - 1], "ACGT"[("ACGT".index(UNIQUE[pos - 1]) + step) % 4], gt, *rest


def deletion(pos, size, gt="0/1"):
    return pos, UNIQUE[pos - 1 : pos + size], UNIQUE[pos - 1], gt


def edits(result, filter_name="ALL", subset="*"):
    table = result.sequence.set_index(["Subset", "Filter"])
    return tuple(table.loc[subset, filter_name][["TRUTH.EDITS", "QUERY.EDITS", "ERROR.EDITS"]])


def test_the_oracles_distance():
    pairs = ("KITTEN", "SITTING"), ("", "AC"), ("ACAC", "CACA")
    assert [distance(*own) for own in pairs] == [3, 2, 2]


@pytest.mark.parametrize(
    ("ploidy", "most", "count"), [(2, 4, 150), (2, 6, 60), (3, 3, 40), (4, 2, 30)]
)
def test_the_edits_are_the_best_over_every_phasing(edits_by_case, ploidy, most, count):
    cases = [repeat_case(seed, ploidy, most) for seed in range(count * CASES)]
    pairs = zip(edits_by_case(cases, ploidy=ploidy), cases, strict=True)
    pairs = [(own, best) for own, case in pairs if (best := best_edits(*case, ploidy))]
    assert [own for own, _ in pairs] == [best for _, best in pairs]
    assert len(pairs) > 0.7 * len(cases)


def rewritten(reference, records, rng):
    """With other phases, and with SNPs padded on the right."""
    for pos, ref, alt, gt in records:
        padding = reference[pos] if len(ref) == len(alt) else ""
        yield pos, ref + padding, alt + padding, "|".join(rng.sample(gt.split("/"), 2))


def left_aligned(reference, record, others):
    """Unless that would pass another record."""
    pos, ref, alt, gt = record
    while "," not in alt and len(ref) != len(alt) and ref[-1] == alt[-1] and pos > 1:
        if any(own != record and own[0] <= record[0] + 8 and own[0] + 8 >= pos for own in others):
            break
        pos -= 1
        ref, alt = reference[pos - 1] + ref[:-1], reference[pos - 1] + alt[:-1]
    return pos, ref, alt, gt


def test_rewriting_either_side_changes_no_total(edits_by_case):
    rng, cases = random.Random(1), [repeat_case(seed) for seed in range(200 * CASES)]
    cases = [own for own in cases if all(phasings(own[0], side, 2) for side in own[1:])]

    def anew(reference, records):
        simple = [left_aligned(reference, own, records) for own in records if "," not in own[2]]
        return [*rewritten(reference, simple, rng), *(own for own in records if "," in own[2])]

    expected = edits_by_case(cases)
    assert (
        edits_by_case([(own, anew(own, truth), query) for own, truth, query in cases]) == expected
    )
    assert (
        edits_by_case([(own, truth, anew(own, query)) for own, truth, query in cases]) == expected
    )


def test_one_record_for_a_whole_haplotype_changes_no_total(edits_by_case):
    """Edits that lie in separate windows may cancel each other."""
    cases, expected = [], []
    for seed in range(150 * CASES):
        reference, *sides = repeat_case(seed, most=6)
        sides = [[(*own[:3], "1/1") for own in side] for side in sides]
        if best := best_edits(reference, *sides):
            ((haplotype, _),) = phasings(reference, sides[0], 2)
            whole = [(1, reference, haplotype, "1/1")] * (haplotype != reference)
            cases += [(reference, *sides), (reference, whole, sides[1])]
            expected += [best, best]
    assert edits_by_case(cases) == expected


def test_no_cut_falls_in_a_long_repeat(edits_by_case):
    """A unit with a flaw is gained near one end, and one is lost 600 bases away."""
    unit = UNIQUE[100:130]
    reference = UNIQUE[:50] + unit * 25 + UNIQUE[200:250]
    gained = 80, unit[-1], unit[-1] + "T" + unit, "1/1"
    lost = 740, reference[739:769], reference[739], "1/1"
    case = reference, [gained, lost], [gained]
    assert edits_by_case([case]) == [best_edits(*case)] == [(4, 62, 58)]


@pytest.mark.parametrize("mode", ["UGT", "UVT"])
def test_a_call_set_has_no_errors_against_itself(edits_by_case, mode):
    cases = [repeat_case(seed, most=8)[:2] for seed in range(150)]
    found = edits_by_case([(*own, own[1]) for own in cases], mode=mode)
    assert all(truth == query and not errors for truth, query, errors in found)


def test_aardvarks_cases(data, edits_by_case):
    cases = json.loads((data / "sv/aardvark-cases.json").read_text())["cases"]
    found = edits_by_case([(own["reference"], own["truth"], own["query"]) for own in cases])
    theirs = [own["aardvark"]["BASEPAIR"]["ALL"] for own in cases]
    differing = {
        case["name"]: (own[2], (missed + false) // 2)
        for case, own, (_, missed, _, false) in zip(cases, found, theirs, strict=True)
        if 2 * own[2] != missed + false
    }
    assert (len(cases), differing) == (34, {"real_example_011": (2, 19)})


def test_the_table(score):
    result = score(
        UNIQUE, [snp(100, "1/1"), deletion(900, 10)], [snp(100, step=2), deletion(900, 8)]
    )
    row = result.sequence.iloc[0]
    assert edits(result) == (12, 9, 4)
    counts = row[["BASE.TP", "BASE.FN", "BASE.FP", "HAPLOTYPE.BASES"]]
    assert counts.tolist() == [8.5, 3.5, 0.5, 8000]
    expected = [8.5 / 12, 8.5 / 9, 17 / 21, -10 * math.log10(4 / 8000)]
    rates = row[["METRIC.Recall", "METRIC.Precision", "METRIC.F1_Score", "METRIC.QV"]]
    assert rates.tolist() == pytest.approx(expected, abs=1e-6)


def test_passing_calls_are_scored_anew(score):
    query = [snp(100, "0/1", 9, "low"), snp(900), snp(3500, "1/1", 9, "low")]
    result = score(UNIQUE, [snp(100), snp(900)], query)
    assert (edits(result), edits(result, "PASS")) == ((2, 4, 2), (2, 1, 1))


def test_allele_modes_count_each_allele_once(score):
    two = 900, UNIQUE[899], f"{snp(900)[2]},{snp(900, step=2)[2]}", "1/2"
    truth, query = (
        [snp(100, "1/1"), two, deletion(2000, 10, "1/1")],
        [snp(100), snp(900), deletion(2000, 9)],
    )
    assert edits(score(UNIQUE, truth, query, mode="UVT")) == (12, 11, 1)


def test_allele_modes_count_both_alts_however_they_are_padded(score):
    reference = UNIQUE[:49] + "GCCA" + UNIQUE[50:100]
    truth, query = [(51, "CC", "CCC,CCCC", "1/2")], [(51, "C", "CC,CCC", "1/2")]
    assert edits(score(reference, truth, query, mode="UVT")) == (3, 3, 0)


def test_a_haploid_call_under_a_deletion_is_on_the_other_copy(score):
    result = score(UNIQUE, [deletion(100, 20), snp(110)], [deletion(100, 19), snp(110, "1")])
    assert edits(result) == (21, 20, 1)


def test_a_padded_indel_takes_the_best_place(score):
    reference = UNIQUE[:50] + "G" + "A" * 12 + "G" + UNIQUE[50:100]
    truth = [
        (51, "GA", "G", "1/1"),
        (57, "A", "C", "1/1"),
        (66, reference[65], reference[65] + "TT", "1/1"),
    ]
    query = [(51, "G" + "A" * 12, "G" + "A" * 11, "1/1"), (57, "A", "C", "1/1")]
    assert edits(score(reference, truth, query))[2] == 4


@pytest.fixture(scope="module")
def stratified(tmp_path_factory):
    """Strata that tile the contig in pieces far shorter than the alleles."""
    folder, rng = tmp_path_factory.mktemp("strata"), random.Random(2)
    truth = [deletion(pos, rng.randint(1, 70)) for pos in range(50, 3900, 100)]
    query = [deletion(pos, len(ref) - 1 + rng.randint(0, 2)) for pos, ref, *_ in truth[3:]]
    query += [snp(pos, "1/1", 5, rng.choice(["PASS", "low"])) for pos in range(30, 3900, 100)]
    for name, starts in {"a": range(0, 4000, 14), "b": range(7, 4000, 14)}.items():
        (folder / f"{name}.bed").write_text("".join(f"chr1\t{at}\t{at + 7}\n" for at in starts))
    (folder / "confident.bed").write_text("chr1\t500\t3000\n")
    regions = {
        "strata": {name: folder / f"{name}.bed" for name in "ab"},
        "confident": folder / "confident.bed",
    }

    @cache
    def run(in_regions=True, sequence=True, **options):
        options |= {"sequence": True, "sv_size": 20} if sequence else {}
        options |= regions if in_regions else {}
        return compare_records(folder, UNIQUE, truth, query, ci_alpha=0, **options)

    return run, regions


def test_disjoint_strata_add_up(stratified):
    run, _ = stratified
    result = run()
    for name in ("ALL", "PASS"):
        parts = [edits(result, name, subset) for subset in "ab"]
        assert tuple(map(sum, zip(*parts, strict=True))) == edits(result, name)
        assert all(map(all, parts))
    assert result.sequence["HAPLOTYPE.BASES"].tolist()[::2] == [5000, 2500, 2500]
    assert edits(result) < edits(run(in_regions=False))


@pytest.mark.parametrize("targets", [{}, {"locations": "chr1:1000-3500"}])
def test_a_recount_equals_a_new_run(stratified, targets):
    run, regions = stratified
    direct = run(**targets)
    again = varmatch.stratify(run(in_regions=False), ci_alpha=0, **regions, **targets)
    assert again.runinfo["sequence"] == direct.runinfo["sequence"]
    for suffix in (".sequence.csv", ".sv.csv", ".sv.records.csv.gz", ".vcf.gz"):
        assert again.path(suffix).read_bytes() == direct.path(suffix).read_bytes()


@pytest.mark.parametrize("suffix", [".sequence.stored.gz", ".sv.records.csv.gz"])
def test_a_recount_refuses_a_cut_file(stratified, suffix, tmp_path):
    result = stratified[0](in_regions=False)
    shutil.copytree(result.prefix.parent, tmp_path / "copy")
    cut = tmp_path / "copy" / result.path(suffix).name
    cut.write_bytes(cut.read_bytes()[:-20])
    with pytest.raises(varmatch.InputError, match=suffix):
        varmatch.stratify(cut.with_name(result.prefix.name))


def test_the_flag_changes_no_verdict(stratified):
    run, _ = stratified
    plain, scored = run(sequence=False), run()
    assert plain.sequence is plain.svs is plain.sv_records is None
    assert plain.records.equals(scored.records)
    for suffix in (".summary.csv", ".extended.csv", ".roc.all.csv.gz"):
        assert plain.path(suffix).read_bytes() == scored.path(suffix).read_bytes()
    lines = [
        line
        for line in gzip.decompress(scored.path(".vcf.gz").read_bytes()).splitlines()
        if line[:1] != b"#"
    ]
    assert all((b"_CREDIT=" in line) == (b":gm:" not in line) for line in lines)


def test_a_repeat_with_more_windows_than_are_joined_is_reported(score):
    truth, query = ([(pos, "C", "T", "0/1") for pos in range(at, 900, 70)] for at in (101, 125))
    result = score(UNIQUE[:100] + "CA" * 450 + UNIQUE[:100], truth, query)
    assert result.runinfo["sequence"]["unproven_windows"] > 0


def test_a_crowded_repeat_ends_and_is_reported(score):
    result = score(*crowded_repeat(500), budget=200_000)
    assert result.runinfo["sequence"]["unproven_windows"] == 1
    assert result.path(".sequence.unproven.bed").read_text().startswith("chr1\t")
    assert any("1 window" in warning for warning in result.warnings)
    truth, query, errors = edits(result)
    assert abs(truth - query) <= errors < truth + query
