"""Decomposition, against a replay written here."""

import random

import pytest

import varmatch
from tests.support.inputs import compare_records, totals, vcf_text
from varmatch.cli import main

REFERENCE = "GATTACAGCTTTTGACACACGTCAGGATCCA"


def decomposed(folder, query, reference=REFERENCE, **options):
    result = compare_records(folder, reference, query, query, decompose=True, **options)
    assert totals(result)[2:] == (0, 0)
    own = result.records.query("side == 'query'")
    return [f"{row.pos} {row.ref} {row.alt} {row.gt}" for row in own.itertuples()]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (["2 ATT CTG 0|1"], ["2 A C 0|1", "4 T G 0|1"]),
        (["12 TT T 1/1"], ["9 CT C 1/1"]),
        (["20 C CAC 1"], ["14 G GAC 1"]),
        (["10 T A 0/1", "12 TT T 0/1"], ["10 T A 0/1", "10 TT T 0/1"]),
        (["2 AT CG,CT 1|2"], ["2 A C 1|1", "3 T G 1|0"]),
        (["2 A C,G 2/1"], ["2 A C,G 2/1"]),
        (["2 AT GT,CT 2|1"], ["2 A G,C 2|1"]),
        (["2 A C,G,T 0/3"], ["2 A T 0/1"]),
        (["9 CTT C,CT 1/2"], ["9 CTT C 1/0", "10 TT T 0/1"]),
        (["1 GA A 0/1"], ["1 GA A 0/1"]),
        (["2 ANT CTG 0/1"], ["2 ANT CTG 0/1"]),
        (["2 A CG 1/1", "2 A AC 1/1"], ["2 A CG 1/1", "2 A AC 1/1"]),
    ],
)
def test_records_are_split_and_shifted(tmp_path, query, expected):
    assert decomposed(tmp_path, query) == expected


def test_a_choice_of_alts_stays_whole(tmp_path):
    query = ["2 ATT CTG,GTT 0/1/2", "22 TC GA 0/1"]
    expected = ["2 ATT CTG,GTT 0/1/2", "22 T G 0/1", "23 C A 0/1"]
    assert decomposed(tmp_path, query, mode="UVT") == expected


def edits_on(records, slot):
    edits = []
    for pos, ref, alts, gt in records:
        if allele := int(gt.split("|")[slot]):
            start, alt = pos - 1, alts.split(",")[allele - 1]
            while ref and alt and ref[0] == alt[0]:
                start, ref, alt = start + 1, ref[1:], alt[1:]
            while ref and alt and ref[-1] == alt[-1]:
                ref, alt = ref[:-1], alt[:-1]
            edits.append((start, start + len(ref), alt))
    return sorted(edits)


def replay(reference, records, slot):
    """None if the edits collide."""
    spelled, done, last = "", 0, None
    for start, end, bases in edits_on(records, slot):
        if start < done or (start, end) == last:
            return None
        spelled, done, last = spelled + reference[done:start] + bases, end, (start, end)
    return spelled + reference[done:]


def random_contig(rng):
    def bases(count):
        return "".join(rng.choices("AAAACCGT", k=count))

    reference, records = bases(40), []
    for _ in range(8):
        pos = rng.randint(1, 40)
        ref = reference[pos - 1 : pos - 1 + rng.choice((1, 1, 2, 4, 12))]
        alts = [
            ref[: rng.randint(0, len(ref))]
            + bases(rng.choice((0, 1, 3)))
            + ref[rng.randint(0, 9) :]
            for _ in range(2)
        ]
        trial = [*records, (pos, ref, ",".join(alts), rng.choice(("0|1", "2|0", "1|1", "1|2")))]
        is_sound = len({"", ref, *alts}) == 4
        if is_sound and all(replay(reference, trial, slot) is not None for slot in (0, 1)):
            records = trial
    return reference, records


@pytest.fixture(scope="module")
def random_inputs(tmp_path_factory):
    rng, folder = random.Random(8), tmp_path_factory.mktemp("rewriting")
    contigs = {f"c{number}": random_contig(rng) for number in range(1500)}
    lines = [
        f"{name}\t{pos}\t.\t{ref}\t{alts}\t9\tPASS\t.\tGT\t{gt}"
        for name, (_, records) in contigs.items()
        for pos, ref, alts, gt in records
    ]
    (folder / "calls.vcf").write_text(vcf_text(lines))
    (folder / "ref.fa").write_text("".join(f">{k}\n{own[0]}\n" for k, own in contigs.items()))
    return contigs, str(folder / "calls.vcf"), str(folder / "ref.fa")


def assert_same_haplotypes(contigs, pieces):
    for name, (reference, records) in contigs.items():
        for slot in (0, 1):
            assert replay(reference, pieces.get(name, []), slot) == replay(reference, records, slot)


def query_pieces(result):
    pieces = {}
    for row in result.records.query("side == 'query'").itertuples():
        pieces.setdefault(row.chrom, []).append((row.pos, row.ref, row.alt, row.gt))
    return pieces


def test_the_pieces_spell_the_same_haplotypes(random_inputs):
    contigs, calls, reference = random_inputs
    result = varmatch.compare(calls, calls, reference, decompose=True)
    pieces = query_pieces(result)
    assert_same_haplotypes(contigs, pieces)
    read, written = sum(len(own) for _, own in contigs.values()), sum(map(len, pieces.values()))
    account = result.runinfo["query"]
    assert account["rewriting"] == {"records_read": read, "added": written - read}
    assert account["records"] == account["compared"] == written > read
    assert varmatch.stratify(result).runinfo["totals"] == result.runinfo["totals"]


def test_shifting_alone_spells_the_same_haplotypes(random_inputs, tmp_path):
    contigs, calls, reference = random_inputs
    assert main(["happy", calls, calls, "-r", reference, "-o", f"{tmp_path}/run", "-D"]) == 0
    records = varmatch.load(tmp_path / "run").records.query("side == 'query'")
    joined = set(records[records["gt"].str.contains("/")]["chrom"])  # These have lost their phase.
    assert len(joined) < len(contigs) / 10
    kept = {name: own for name, own in contigs.items() if name not in joined}
    assert_same_haplotypes(kept, query_pieces(varmatch.load(tmp_path / "run")))


def test_decomposing_in_place_spells_the_same_haplotypes(random_inputs, tmp_path):
    contigs, calls, reference = random_inputs
    flags = [
        "-t",
        reference,
        "-o",
        str(tmp_path),
        "-Z",
        "-m",
        "annotate",
        "--no-roc",
        "--ref-overlap",
    ]
    assert main(["vcfeval", "-b", calls, "-c", calls, "--decompose", *flags]) == 0
    pieces = {}
    for line in (tmp_path / "calls.vcf").read_text().splitlines():
        if not line.startswith("#"):
            name, pos, _, ref, alts, *_, gt = line.split("\t")
            pieces.setdefault(name, []).append((int(pos), ref, alts, gt))
    assert_same_haplotypes(contigs, pieces)


def test_two_alignments_of_the_mhc_still_match_completely(data):
    files = (data / "mhc" / name for name in ("truth.vcf.gz", "query.vcf.gz", "ref.fa.gz"))
    result = varmatch.compare(*files, decompose=True)
    assert result.runinfo["query"]["rewriting"]["records_read"] == 31_116
    found, _, false, missed = totals(result)
    assert (found, false, missed) == (28_878, 0, 0)
