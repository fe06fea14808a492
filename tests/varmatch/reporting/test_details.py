"""What a run gathers for its report, against counts made afresh from the annotated VCF."""

import pytest

import varmatch
from tests.support.inputs import compare_records
from varmatch.explanation.lookup import explain
from varmatch.explanation.site import Call
from varmatch.reporting.overlap import overlap
from varmatch.reporting.runs import read_run
from varmatch.results.details import read_details
from varmatch.results.files import DETAILS
from varmatch.vcf import genome


def sides(run):
    """The records that the PASS rows count, and whether each is right."""
    records = run.records[run.records.decision != "UNK"]
    records = records.assign(right=(records.decision == "TP") & records.passes)
    return records[records.side == "truth"], records[(records.side == "query") & records.passes]


def test_kinds_of_missed_truth(run):
    truth, _ = sides(run)
    for name, counts in read_details(run.prefix)["truth_errors"].items():
        own = truth[(truth.type == name) & ~truth.right]
        kinds = own.kind.value_counts()
        keys = {"unpaired": ".", "wrong_genotype": "am", "wrong_allele": "lm", "filtered": "gm"}
        assert counts == {key: kinds[kind] for key, kind in keys.items()}


def test_indels_by_length(run):
    stored = read_details(run.prefix)["indel_lengths"]
    for side, keys in zip(sides(run), (("truth_tp", "fn"), ("query_tp", "fp")), strict=True):
        indels = side[side.type == "INDEL"]
        changes = (indels.alt.str.len() - indels.ref.str.len()).clip(-20, 20)
        for key, own in zip(keys, (changes[indels.right], changes[~indels.right]), strict=True):
            assert stored[key] == [(own == change).sum() for change in range(-20, 21)]


def test_errors_along_the_contigs(run):
    stored = read_details(run.prefix)["positions"]
    assert [contig["name"] for contig in stored["contigs"]] == ["chr1", "chr2", "chr3"]
    for side, key in zip(sides(run), ("fn", "fp"), strict=True):
        for contig in stored["contigs"]:
            places = side.pos[(side.chrom == contig["name"]) & ~side.right] - 1 - contig["start"]
            expected = (places // stored["width"]).value_counts().to_dict()
            assert {at: count for at, count in enumerate(contig[key]) if count} == expected


def test_only_the_longest_contigs_are_drawn(tmp_path):
    contigs = {f"c{n}": "A" * 200 for n in range(60)}
    truth = [f"c{n}\t{pos}\t.\tA\tC\t.\t.\t.\tGT\t0/1" for n in range(60) for pos in (1, n + 2)]
    run = compare_records(tmp_path, contigs, truth, [])
    drawn = read_details(run.prefix)["positions"]["contigs"]
    assert [contig["name"] for contig in drawn] == list(contigs)[20:]
    assert "40 more lie on shorter contigs" in run.path(".html").read_text()


def test_examples_are_what_explain_finds(run, example):
    stored = read_details(run.prefix)["examples"]
    words = {"rewritten": "written differently", "wrong_genotype": "wrong genotype"}
    assert len({own["kind"] for own in stored}) == 5 and len(stored) <= 20
    for own in stored:
        focus = Call(*own["calls"][own["focus"][0]])
        found = explain(run, f"{own['contig']}:{focus.pos}", example.reference)
        assert words.get(own["kind"], own["kind"].replace("_", " ")) in found.verdict
        assert any(focus._asdict().items() <= record.items() for record in found.records)


def test_threads_change_no_byte(example, monkeypatch):
    monkeypatch.setattr(genome, "BATCH_BASES", 40_000)
    files = example.truth, example.query, example.reference
    runs = [varmatch.compare(*files, threads=threads) for threads in (1, 3)]
    assert runs[0].path(DETAILS).read_bytes() == runs[1].path(DETAILS).read_bytes()


def test_a_recount_within_the_same_regions_gathers_the_same(run, example):
    again = varmatch.stratify(run, stratification=example.stratification)
    assert read_details(again.prefix) == read_details(run.prefix)


def test_a_recount_drops_examples_that_it_does_not_assess(run):
    narrowed = varmatch.stratify(run, locations="chr2")
    kept = [own for own in read_details(run.prefix)["examples"] if own["contig"] == "chr2"]
    assert read_details(narrowed.prefix)["examples"] == kept != []


@pytest.mark.parametrize("labels", [("good", "fair"), ("good", "fair", "poor")])
def test_variants_that_only_one_caller_finds(rivals, labels):
    found = {}
    for label in labels:
        truth, _ = sides(rivals[label])
        found[label] = {
            (f"{own.chrom}:{own.pos}", own.type) for own in truth[truth.right].itertuples()
        }
    result = overlap([read_run(rivals[label].prefix, label) for label in labels])
    assert result.by_all == len(set.intersection(*found.values()))
    assert result.by_none == len(truth) - len(set.union(*found.values()))
    for label, share in result.only.items():
        only = found[label].difference(*(found[other] for other in labels if other != label))
        assert share.snps == sum(name == "SNP" for _, name in only)
        assert share.snps + share.indels == len(only)
        assert {place for place, _ in share.listed} <= {place for place, _ in only}


def test_runs_over_other_regions_are_not_matched_up(run):
    narrowed = varmatch.stratify(run, locations="chr2")
    assert overlap([read_run(run.prefix), read_run(narrowed.prefix)]) is None
