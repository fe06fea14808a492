"""The causes of errors in made-up reads, whose haplotypes are known, and in real ones."""

import math
import random
import tracemalloc

import pytest

import varmatch
from tests.support.inputs import compare_records
from tests.support.planted import EXPECTED, Sample, score
from tests.support.reads import random_bases, simulate_reads, write_bam
from varmatch.diagnosis import api
from varmatch.diagnosis.evidence import distances
from varmatch.diagnosis.piles import MOST_READS

TRUTH, QUERY, UNCLEAR = "reads_support_truth", "reads_support_query", "unclear"
# The repeat is 301 to 324, after a G; 201 is an A.
BASES = random_bases(200) + "ACGT" + random_bases(95, 1) + "G" + "CA" * 12 + "T"
BASES += random_bases(900, 2)
SNP, OTHER = (201, "A", "C"), (201, "A", "G")
LEFT, RIGHT = (300, "G", "GCA"), (324, "A", "ACA")
LONG_GAP, LONG_EXTRA = (
    (400, BASES[399:800], BASES[399]),
    (400, BASES[399], BASES[399] + "TTGAC" * 60),
)


@pytest.fixture(autouse=True)
def _no_page(monkeypatch):
    """It takes longer than the diagnosis, and test_command.py looks at it."""
    monkeypatch.setattr(api, "report", lambda run, output: None)


def record(change, gt, rest=""):
    return f"{' '.join(map(str, change))} {gt} {rest}".strip()


def diagnose(folder, truth, query, reads, bam=None, **options):
    return causes(compare_records(folder, BASES, truth, query, **options), reads, **bam or {})


def causes(run, reads, **bam):
    info = run.runinfo["reference"]
    path = write_bam(
        run.prefix.with_name("reads.bam"), info["contigs"][0]["name"], len(BASES), reads, **bam
    )
    return varmatch.diagnose(run, path, info["path"]).causes


def fewest_edits(piece, haplotype):
    row = [0] * (len(haplotype) + 1)
    for base in piece:
        above, row = row, [row[0] + 1]
        for at, other in enumerate(haplotype):
            row.append(
                min(above[at] + (base != other or base == "N"), above[at + 1] + 1, row[-1] + 1)
            )
    return min(row)


def test_distances_equal_the_plain_recurrence():
    rng = random.Random(1)
    for size in (0, 1, 20, 63, 64, 65, 128, 150):
        source = "".join(rng.choices("AACGT", k=size + 20))
        pieces = [
            "".join(rng.choice([b] * odds + ["", "N", "C", b + "G"]) for b in source[10:])[:size]
            for odds in (2, 10, 100)
        ]
        haplotypes = [source, source[size // 2 :], "N" + source[::-1], ""]
        expected = [[fewest_edits(piece, own) for own in haplotypes] for piece in pieces]
        assert distances(pieces, haplotypes).tolist() == expected


@pytest.mark.parametrize(
    ("truth", "query", "sample", "cause"),
    [
        ([(SNP, "0/1")], [], [[SNP], []], TRUTH),
        ([(SNP, "0/1")], [], [[], []], QUERY),
        ([(SNP, "0/1")], [(SNP, "1/1")], [[SNP], []], TRUTH),
        ([(SNP, "0/1")], [(SNP, "1/1")], [[SNP], [SNP]], QUERY),
        ([(SNP, "1")], [], [[SNP]], TRUTH),
        ([(SNP, "1/1")], [], [[SNP], []], UNCLEAR),
        ([(SNP, "0/1")], [], [[OTHER], []], UNCLEAR),
        ([(SNP, "0/1")], [], [[SNP, (205, BASES[204], "N")], []], TRUTH),
        ([(SNP, "0/1"), (OTHER, "0/1")], [(SNP, "0/1")], [[SNP], [OTHER]], TRUTH),
        ([(SNP, "0/1")], [(SNP, "0/1"), (SNP, "0/1")], [[SNP], []], TRUTH),
        ([(SNP, "1/1")], [(SNP, "1/1"), (OTHER, "1/1")], [[SNP], [SNP]], TRUTH),
        ([(LEFT, "0/1")], [(RIGHT, "1/1")], [[(310, "A", "ACA")], []], TRUTH),
        ([(RIGHT, "0/1")], [(LEFT, "1/1")], [[RIGHT], [LEFT]], QUERY),
        ([(LEFT, "1/1")], [], [[(300, "G", "GCACACA")]] * 2, UNCLEAR),
        # The match in the repeat is unphased, and the reads have it opposite the error.
        ([(LEFT, "0/1"), ((311, "C", "T"), "0/1")], [((311, "C", "T"), "0/1")],
         [[LEFT], [(311, "C", "T")]], TRUTH),
        ([(LONG_GAP, "0/1")], [(LONG_GAP, "1/1")], [[LONG_GAP], []], TRUTH),
        ([], [(LONG_EXTRA, "0/1")], [[LONG_EXTRA], []], QUERY),
    ],
)  # fmt: skip
def test_genotypes_are_judged_however_they_are_written_or_mapped(
    tmp_path, truth, query, sample, cause
):
    run = compare_records(tmp_path, BASES, *([record(*own) for own in s] for s in (truth, query)))
    for clips in (False, True):
        assert set(causes(run, simulate_reads(BASES, sample, clips=clips)).cause) == {cause}, clips


def test_neighbouring_errors_have_causes_of_their_own(tmp_path):
    near = (203, "G", "T")
    truth = [record(SNP, "0/1"), record(near, "0/1")]
    rows = diagnose(tmp_path, truth, [], simulate_reads(BASES, [[SNP], []]))
    assert rows.cause.tolist() == [TRUTH, QUERY]
    first = rows.iloc[0]
    assert (first.depth, first.truth_hap1, first.query_hap1) == (40, "201A>C", "ref")
    assert (first.truth_hap1_forward, first.truth_hap1_reverse) == (10, 10)


def test_an_error_beside_a_long_deletion_whose_reads_are_clipped(tmp_path):
    truth, beside = [record(LONG_GAP, "0/1")], (803, BASES[802], BASES[802] + "GTC")
    reads = simulate_reads(BASES, [[LONG_GAP], []], clips=True)
    rows = diagnose(tmp_path, truth, [*truth, record(beside, "1/1")], reads)
    assert rows.cause.tolist() == [TRUTH]
    assert rows.other_forward[0] == rows.other_reverse[0] == 0


def test_only_an_indel_in_a_repeat_is_taken_to_slip(tmp_path):
    """Each of the 40 reads is as sure as at a SNP, although the alleles differ by one in length."""
    swap = (401, BASES[400:430], BASES[400:429].translate(str.maketrans("ACGT", "CATG")))
    reads = [(370, "100M", BASES[370:470])] * 40
    rows = diagnose(tmp_path, [], [record(swap, "1/1")], reads)
    assert rows.log_odds.tolist() == [round(40 * math.log10(0.99 / 0.01), 1)]


@pytest.mark.parametrize(
    ("bam", "step", "cause", "depth"),
    [
        ({}, 50, "no_coverage", 4),
        ({"flag": 0x400}, 5, "no_coverage", 0),
        ({"quality": lambda start: 0 if start < 160 else 60}, 5, "ambiguous_mapping", 40),
        ({"quality": lambda start: 0 if start < 140 else 60}, 5, TRUTH, 40),
    ],
)
def test_depth_and_mapping_come_first(tmp_path, bam, step, cause, depth):
    reads = simulate_reads(BASES, [[SNP], []], step)
    (row,) = diagnose(tmp_path, [record(SNP, "0/1")], [], reads, bam).itertuples()
    assert (row.cause, row.depth) == (cause, depth)


def test_an_intron_covers_nothing(tmp_path):
    reads = [(100, "50M100N50M", BASES[100:150] + BASES[250:300])] * 20
    assert diagnose(tmp_path, [record(SNP, "0/1")], [], reads).depth.tolist() == [0]


def test_filtered_calls_are_judged_in_the_rows_that_count_them(tmp_path):
    query = [record(SNP, "0/1", "5 LowQual"), record(LEFT, "0/1", "5 LowQual")]
    rows = diagnose(tmp_path, [record(SNP, "0/1")], query, simulate_reads(BASES, [[SNP], []]))
    assert rows[["decision", "kind", "in_pass", "in_all", "cause"]].values.tolist() == [
        ["FN", "filtered", True, False, TRUTH],
        ["FP", "spurious", False, True, TRUTH],
    ]


def test_a_mode_that_ignores_genotypes_asks_only_for_the_allele(tmp_path):
    reads = simulate_reads(BASES, [[SNP], [], [], []])
    rows = diagnose(tmp_path, [record(SNP, "1/1")], [record(LEFT, "0/1")], reads, mode="UVT")
    assert rows.cause.tolist() == [TRUTH, TRUTH]


def test_a_somatic_call_that_no_read_shows_is_the_callers_fault(tmp_path):
    reads = simulate_reads(BASES, [[SNP], *[[]] * 9], step=25)
    rows = diagnose(tmp_path, [record(SNP, "0/1")], [record(LEFT, "0/1")], reads, somatic=True)
    assert rows.cause.tolist() == [TRUTH, TRUTH] and rows.truth_hap1[0] == "201A>C"


@pytest.mark.parametrize(("qualities", "cause"), [("!" * 100, TRUTH), ("I" + "#" * 99, UNCLEAR)])
def test_poor_bases_have_no_say_unless_no_quality_is_known(tmp_path, qualities, cause):
    reads = simulate_reads(BASES, [[SNP], []])
    rows = diagnose(tmp_path, [record(SNP, "0/1")], [], reads, {"scores": qualities})
    assert rows.cause.tolist() == [cause]


@pytest.mark.parametrize(("copies", "cause"), [(1, TRUTH), (2, QUERY)])
def test_dosage_is_judged_at_the_runs_ploidy(tmp_path, copies, cause):
    reads = simulate_reads(BASES, [[SNP]] * copies + [[]] * (4 - copies))
    rows = diagnose(tmp_path, [record(SNP, "0/0/0/1")], [record(SNP, "0/0/1/1")], reads, ploidy=4)
    assert set(rows.cause) == {cause} and rows.query_hap4.tolist() == ["ref", "ref"]


def test_a_deep_site_is_sampled_fairly_and_not_held(tmp_path):
    """All the reads of one allele come first in the file."""
    run = compare_records(tmp_path, BASES, [record(SNP, "0/1")], [])
    alt, info = BASES[:200] + "C" + BASES[201:], run.runinfo["reference"]
    peaks = []
    for depth in (500, 500, 10_000):
        reads = [(120, "100M", alt[120:220]), (160, "100M", BASES[160:260])] * (depth // 2)
        path = write_bam(tmp_path / "deep.bam", info["contigs"][0]["name"], len(BASES), reads)
        tracemalloc.start()
        diagnosis = varmatch.diagnose(run, path, info["path"])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    (row,) = diagnosis.causes.itertuples()
    counts = [row.truth_hap1_forward, row.truth_hap1_reverse]
    counts += row.truth_hap2_forward, row.truth_hap2_reverse
    assert (row.cause, row.depth, sum(counts)) == (TRUTH, 10_000, MOST_READS)
    assert peaks[2] < peaks[1] + 300_000


@pytest.mark.parametrize("name", ["illumina", "nanopore"])
def test_planted_errors_in_real_reads(data, tmp_path, name):
    kinds = list(EXPECTED)[:3]
    counts, _ = score(Sample(data, name), tmp_path, seed=3, kinds=kinds, invented=100)
    for variant_type, least in {"SNP": 0.95, "INDEL": 0.95 if name == "illumina" else 0.85}.items():
        right, wrong = (sum(counts[k, variant_type, own] for k in kinds) for own in (True, False))
        assert right >= least * (right + wrong) > 50
