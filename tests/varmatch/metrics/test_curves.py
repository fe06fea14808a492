"""Score curves against recounts of the annotated VCF."""

from random import Random

import pytest

import varmatch
from tests.support import cases
from tests.support.inputs import compare_records, write_inputs
from tests.support.recount import COUNTS, Recount, write_sample
from tests.support.replay import QUERY, TRUTH, by_contig, matched, read_verdicts


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return write_sample(tmp_path_factory.mktemp("sample"), pieces=30)


@pytest.fixture(scope="module")
def result(sample):
    return varmatch.compare(*sample.paths, roc_regions=["a"], **sample.options)


@pytest.fixture(scope="module")
def recount(result):
    return Recount(read_verdicts(result.path(".vcf.gz")))


def curve(result, variant_type="SNP"):
    chosen = f"Type == '{variant_type}' and Subtype == '*' and Subset == '*' and Filter == 'ALL'"
    return result.curves.query(chosen).set_index("QQ")


def test_every_point_is_a_recount(result, recount):
    assert set(result.curves["Subset"]) == {"*", "a"}
    assert len(result.curves) > 200
    for row in result.curves.to_dict("records"):
        counts = recount.counts(row)
        assert [row[name] for name in COUNTS] == [counts[name] for name in COUNTS], row


@pytest.mark.parametrize("mode", ["UGT", "UVT"])
def test_a_pass_point_matches_what_its_calls_alone_would(tmp_path, mode):
    random, made = Random(1), {}
    for kind in (cases.duplicated, cases.spoiled, cases.crowded, cases.multiallelic):
        for name, case in cases.seeded(kind, range(150)).items():
            scored = [own._replace(qual=random.randint(1, 3)) for own in case.query]
            made[name] = case._replace(query=scored)

    def verdicts(keeps):
        kept = {
            name: own._replace(query=list(filter(keeps, own.query))) for name, own in made.items()
        }
        run = varmatch.compare(*cases.write_cases(tmp_path, kept), mode=mode, ci_alpha=0)
        return by_contig(read_verdicts(run.path(".vcf.gz")))

    whole = verdicts(lambda call: True)
    assert sum(own.is_outbid and not own.is_tp for each in whole.values() for own in each) > 5
    for least in (1, 2, 3):
        alone = verdicts(lambda call, least=least: call.filter == "PASS" and call.qual >= least)
        row = {"Type": "*", "Subtype": "*", "Subset": "*", "Filter": "PASS", "QQ": least}
        for name in made:
            counts, (truth, query) = Recount(whole[name]).counts(row), matched(alone[name])
            assert counts["TRUTH.TP"] + counts["QUERY.TP"] >= len(truth) + len(query), name
            assert counts["TRUTH.TP"] or not truth, name


def test_tied_scores_make_one_point(result):
    assert list(curve(result, "INDEL").index) == [-1.5, 0, 7.25, *range(10, 18)]


def test_a_true_call_weighs_its_share_of_its_groups_truth(sample):
    run = varmatch.compare(*sample.paths, ci_alpha=0)
    recount = Recount(read_verdicts(run.path(".vcf.gz")))

    def weight(verdict):
        truth, calls = (recount.partners(verdict, side) for side in (TRUTH, QUERY))
        if any(own.is_outbid for own in truth):
            return verdict.side == TRUTH
        return len(truth) / len(calls) if verdict.side == QUERY and verdict.is_tp else 0

    for row in run.curves.query("Subtype == '*'").to_dict("records"):
        found = [own for own in recount.chosen(row) if recount.is_found(own, row)]
        kept = sum(weight(own) for own in found if own.side == TRUTH or recount.keeps(own, row))
        assert row["WEIGHTED.TP"] == pytest.approx(kept, abs=1e-5)
    weights = run.records["weight"].dropna()
    assert weights.min() < 1 < weights.max()
    found = run.summary.query("Filter == 'ALL'")["TRUTH.TP"].sum()
    assert weights.sum() == pytest.approx(found, abs=1e-3)


def test_areas_and_best_thresholds(result, recount):
    assert len(result.runinfo["curves"]) == 3 * 2 * 2
    for facts in result.runinfo["curves"]:
        row = {name: facts[name.lower()] for name in ("Type", "Subset", "Filter")}
        area, reached, f1 = 0, 0, {}
        for threshold in [*range(17, 9, -1), 7.25, 0, -1.5]:
            counts = recount.counts(row | {"Subtype": "*", "QQ": threshold})
            recall = counts["TRUTH.TP"] / counts["TRUTH.TOTAL"]
            assessed = counts["QUERY.TP"] + counts["QUERY.FP"]
            precision = counts["QUERY.TP"] / assessed if assessed else 1
            area, reached = area + (recall - reached) * precision, recall
            f1[threshold] = 2 * recall * precision / (recall + precision or 1)
        assert facts["area"] == pytest.approx(area)
        assert facts["best_f1"] == pytest.approx(max(f1.values()))
        assert facts["best_f1"] == pytest.approx(f1[facts["best_threshold"]])


def test_a_truth_record_falls_with_the_worst_call_of_its_group(tmp_path):
    query = ["5 A G 1/1 10", "6 C T 1/1 30"]
    points = curve(compare_records(tmp_path, "GATTACA", ["5 AC GT 1/1"], query, ci_alpha=0))
    assert points[["TRUTH.TP", "QUERY.TP", "WEIGHTED.TP"]].to_numpy().tolist() == [
        [1, 2, 1],
        [0, 1, 0.5],
    ]


def test_a_long_curve_is_thinned_but_keeps_its_ends_and_its_best_point(tmp_path):
    random = Random(1)
    truth = [(pos, "A", "G", "0/1") for pos in range(1, 4000, 4)]
    query = [(pos, "A", "G", "0/1", round(random.gauss(30, 5), 4)) for pos, *_ in truth]
    query += [(pos + 1, "C", "G", "0/1", round(random.gauss(20, 5), 4)) for pos, *_ in truth]
    run = compare_records(tmp_path, "ACGT" * 1000, truth, sorted(query), ci_alpha=0)
    points, scores = curve(run), [call[4] for call in query]
    assert 100 < len(points) < 500
    assert (points.index[0], points.index[-1]) == (min(scores), max(scores))
    for threshold, total in points["QUERY.TOTAL"].items():
        assert total == sum(score >= threshold for score in scores)
    best = max(
        2 * sum(own >= threshold for own in scores[:1000]) / (1000 + kept)
        for kept, threshold in enumerate(sorted(scores, reverse=True), 1)
    )
    assert points["METRIC.F1_Score"].max() == pytest.approx(best, abs=1e-6)


FIELDS = [
    '##INFO=<ID=DP,Number=1,Type=Integer,Description="">',
    '##INFO=<ID=LOD,Number=1,Type=Float,Description="">',
    '##FORMAT=<ID=DP,Number=1,Type=Integer,Description="">',
    '##FORMAT=<ID=GQ,Number=1,Type=Integer,Description="">',
]


@pytest.mark.parametrize(
    ("field", "points"),
    [
        ("QUAL", {1: (2, 1), 2: (1, 1), 3: (0, 1)}),
        ("INFO.DP", {10: (2, 1), 20: (2, 0), 30: (1, 0)}),
        ("LOD", {-2.5: (1, 1), 1e-7: (1, 0)}),
        ("FORMAT.DP", {5: (2, 1), 6: (1, 0)}),
        ("GQ", {40: (1, 1), 41: (0, 1)}),
    ],
)
def test_any_field_can_be_the_score(tmp_path, field, points):
    query = [
        "chr1\t2\t.\tA\tC\t1\tPASS\tXDP=1;DP=30;LOD=1e-7\tGT:DP:GQ\t1/1:5:40",
        "chr1\t4\t.\tT\tC\t2\tPASS\tDP=20\tGT:GQ:DP\t1/1:.:6",
        "chr1\t6\t.\tC\tG\t3\tPASS\tLOD=-2.5;DP=10\tGT:GQ:DP\t1/1:41:5",
    ]
    paths = write_inputs(tmp_path, "GATTACA", ["2 A C 1/1", "4 T C 1/1"], query)
    paths[1].write_text(paths[1].read_text().replace("#CHROM", "\n".join([*FIELDS, "#CHROM"])))
    found = curve(varmatch.compare(*paths, roc=field, ci_alpha=0))
    assert {score: (row["TRUTH.TP"], row["QUERY.FP"]) for score, row in found.iterrows()} == points
    assert set(found["QQ.Field"]) == {field}
