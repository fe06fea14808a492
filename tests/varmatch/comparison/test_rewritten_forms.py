"""A call set has no errors against what `--decompose`, `happy` or `normalize` make of it."""

from functools import cache
from random import Random

import pytest

import varmatch
from tests.support import styles
from tests.support.cases import Case, case_of, random_record, repetitive, seeded, write_cases
from tests.support.edits import Record, called
from tests.support.inputs import totals
from tests.support.spellings import spellings
from tests.support.vcf_tools import records_of
from varmatch.cli import main
from varmatch.vcf_tools.normalize import normalize

SEEDS = range(1000)
MODES = ("UGT", "UVT")
STEPS = ({}, {"split": True}, {"decompose": True})
RUN = "GCGCACATTTTTTTTTTTTTGCAACACGATCTGAGCTACGTAGTCGCT"
NESTED = ["27 CGATCTGAGCTACGTAGTCG CAAACTGAGCTACGTAGTAG 1/1", "28 GAT AAA 1/1"]
KNOWN = {
    "nested": case_of(RUN, NESTED, NESTED),
    "padded": case_of(
        RUN, ["7 AT A 1/1", "19 T G 1/1"], ["7 ATTTTTTTTTTTTT ATTTTTTTTTTTT 1/1", "19 T G 1/1"]
    ),
}


def styled(random):
    sample = styles.random_sample(random)
    forms = *styles.SAME_FORMS, styles.nest, styles.duplicate
    records = styles.written(random, sample, forms=forms)
    return Case(sample.reference, records, records)


def has_distinct_alts(record):
    return len(set(record.alt.split(","))) > record.alt.count(",")


def crowded(random):
    """Records that pay no heed to one another."""
    reference = repetitive(random, 30)
    records = [random_record(random, reference, 4, 22) for _ in range(random.randint(2, 4))]
    records = [own for own in records if any(called(own)) and has_distinct_alts(own)]
    return Case(reference, records, records)


@cache
def made(make):
    return seeded(make, SEEDS)


def written(folder, *makers):
    cases = {name: own for make in makers for name, own in made(make).items()} | KNOWN
    return cases, *map(str, write_cases(folder, cases))


@pytest.fixture(scope="module")
def selves(tmp_path_factory):
    return written(tmp_path_factory.mktemp("selves"), styled, crowded)


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    return written(tmp_path_factory.mktemp("pairs"), styled, crowded, styles.reformed)


def failed(cases, result):
    """The cases in which a record is not a TP."""
    records = result.records
    assert set(records["chrom"]) == {name for name, own in cases.items() if own.truth}
    return {name: cases[name] for name in records[records["decision"] != "TP"]["chrom"]}


@pytest.mark.parametrize("mode", MODES)
def test_decomposing_adds_no_error(pairs, mode):
    cases, *files = pairs
    result = varmatch.compare(*files, mode=mode, decompose=True)
    assert result.runinfo["query"]["rewriting"]["added"] > len(SEEDS) / 10
    assert failed(cases, result) == {}


@pytest.mark.parametrize(
    "flags",
    ["", "-D", "--no-leftshift", "--preprocess-truth", "--bcftools-norm", "-D --bcftools-norm"],
)
def test_happys_preprocessing_adds_no_error(pairs, tmp_path, flags):
    cases, truth, query, reference = pairs
    prefix = str(tmp_path / "run")
    assert main(["happy", truth, query, "-r", reference, "-o", prefix, *flags.split()]) == 0
    assert failed(cases, varmatch.load(prefix)) == {}


@pytest.mark.parametrize(
    "flags",
    ["--bcftools-norm --preprocess-truth", "--set-gt het", "--set-gt hom --decompose"],
)
def test_happy_matches_a_file_with_itself_when_it_changes_calls(selves, tmp_path, flags):
    cases, calls, _, reference = selves
    prefix = str(tmp_path / "run")
    assert main(["happy", calls, calls, "-r", reference, "-o", prefix, *flags.split()]) == 0
    assert failed(cases, varmatch.load(prefix)) == {}


@pytest.mark.parametrize("flags", ["--ref-overlap", "--ref-overlap --squash-ploidy", ""])
def test_vcfeval_decomposes_around_a_padded_indel(tmp_path, flags):
    truth, query, reference = map(str, write_cases(tmp_path, {"padded": KNOWN["padded"]}))
    files = ["-b", truth, "-c", query, "-t", reference, "-o", str(tmp_path / "out")]
    assert main(["vcfeval", *files, "--decompose", "--no-roc", *flags.split()]) == 0
    summary = (tmp_path / "out/summary.txt").read_text().splitlines()[-1]
    assert summary.split()[1:5] == ["2", "2", "0", "0"]


@pytest.mark.parametrize("steps", STEPS, ids=str)
def test_normalizing_adds_no_error(selves, tmp_path, steps):
    cases, truth, query, reference = selves
    summary = normalize(query, reference, tmp_path / "out.vcf", keep_haplotypes=True, **steps)
    assert sum(own.realigned for own in summary) > len(SEEDS)
    for mode in MODES:
        result = varmatch.compare(truth, tmp_path / "out.vcf", reference, mode=mode)
        assert failed(cases, result) == {}, mode


def exact(random):
    """In the styles that tell where each indel is."""
    sample = styles.random_sample(random)
    style = random.choice([styles.plain, styles.freebayes, styles.gatk, styles.strelka])
    records = style(random, sample)
    return Case(sample.reference, records, records)


@pytest.mark.parametrize("steps", STEPS, ids=str)
def test_normalized_records_still_spell_the_sample(tmp_path, steps):
    cases = seeded(exact, range(400))
    _, calls, reference = write_cases(tmp_path, cases)
    samples = [styles.random_sample(Random(seed)).haplotypes for seed in range(400)]

    def changed(**more):
        normalize(calls, reference, tmp_path / "out.vcf", **steps, **more)
        found = {name: [] for name in cases}
        for name, pos, _, ref, alt, *_, gt in records_of(tmp_path / "out.vcf"):
            found[name].append(Record(int(pos), ref, alt, gt))
        return [
            name
            for haplotypes, (name, own) in zip(samples, cases.items(), strict=True)
            if haplotypes not in spellings(own.reference, found[name])
        ]

    assert changed(keep_haplotypes=True) == []
    assert changed(keep_haplotypes=True, drop_duplicates=True) == []
    assert (changed() == []) == ("decompose" in steps)


@pytest.mark.parametrize(
    "name", ["hg002/ont", "mhc/query", "na12878/bcftools", "na12878/freebayes", "na12878/gatk4"]
)
def test_real_calls_match_their_rewritten_forms(data, tmp_path, name):
    calls = data / f"{name}.vcf.gz"
    reference, simple = calls.with_name("ref.fa.gz"), tmp_path / "simple.vcf"
    normalize(calls, reference, simple, decompose=True, drop_duplicates=True)
    for mode in MODES:
        for query, decompose in ((calls, True), (simple, False)):
            options = {"mode": mode, "decompose": decompose, "pass_only": True}
            assert totals(varmatch.compare(calls, query, reference, **options))[2:] == (0, 0)
