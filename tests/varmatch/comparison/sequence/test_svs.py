"""Structural variants: near matches, symbolic alleles, and matches by position."""

import gzip
import random
import re

import pytest

import varmatch
from tests.support.inputs import compare_records, write_inputs
from tests.support.sequences import bases, distance, mutated
from varmatch.cli import main
from varmatch.vcf import genome

RNG = random.Random(4)
REFERENCE, INSERTED = bases(RNG, 30_000), bases(RNG, 300)
CONTIGS = {"chr1": REFERENCE, "chr2": REFERENCE[::-1]}


def line(pos, alt, info=".", gt="0/1", ref=None, filters="PASS", contig="chr1"):
    ref = ref or CONTIGS[contig][pos - 1]
    return f"{contig}\t{pos}\t.\t{ref}\t{alt}\t50\t{filters}\t{info}\tGT\t{gt}"


def insertion(pos, inserted, **fields):
    return line(pos, REFERENCE[pos - 1] + inserted, **fields)


def deletion(pos, size, **fields):
    return line(pos, REFERENCE[pos - 1], ref=REFERENCE[pos - 1 : pos + size], **fields)


def inverted(span):
    return span[::-1].translate(str.maketrans("ACGT", "TGCA"))


def inversion(pos, size, changed=()):
    span = REFERENCE[pos : pos + size]
    return line(pos + 1, mutated(inverted(span), changed), ref=span)


def matches(result, filter_name="ALL"):
    """Of the truth's SVs, and of the query's."""
    table = result.sv_records
    return [
        table[table.Side == side][f"{filter_name}.Match"].tolist() for side in ("TRUTH", "QUERY")
    ]


def errors(result):
    return result.sequence["ERROR.EDITS"][0]


def test_one_wrong_base_is_a_near_match(score):
    result = score(
        REFERENCE, [insertion(1000, INSERTED)], [insertion(1000, mutated(INSERTED, [150]))]
    )
    rows = result.svs.set_index(["Type", "Size", "Subset", "Filter"])
    counted = rows[rows["TRUTH.TOTAL"] > 0]
    assert {key[:2] for key in counted.index} == {
        (a, b) for a in ("*", "INS") for b in ("*", "300_999")
    }
    ones = counted[["TRUTH.TP.near", "QUERY.TP.near", "METRIC.F1_Score", "METRIC.GT_Concordance"]]
    assert (ones == 1).all(axis=None)
    text = gzip.decompress(result.path(".vcf.gz").read_bytes()).decode()
    assert ";TRUTH_CREDIT=0.9966\t" in text
    assert ";QUERY_CREDIT=0.9966\t" in text
    drawing = str(varmatch.explain(result, "chr1:1000", result.runinfo["reference"]["path"]))
    assert drawing.startswith("chr1:1000  near match: credit 0.996")
    assert drawing.endswith(f"query  {mutated(INSERTED, [150])[140:161]}\n{' ' * 17}^")
    assert 'id="sequence"' in result.path(".html").read_text()


@pytest.mark.parametrize(
    ("size", "credit", "match"), [(70, 0.7, "near"), (69, 0.7, "none"), (69, 0.6, "near")]
)
def test_the_threshold(score, size, credit, match):
    result = score(REFERENCE, [deletion(1000, 100)], [deletion(1000, size)], sv_credit=credit)
    assert matches(result) == [[match], [match]]


def test_random_insertions_never_match(score):
    rng, places = random.Random(5), range(200, 29_000, 200)
    sizes = [rng.choice((50, 51, 60, 100, 300, 1000)) for _ in places]
    truth, query = (
        [
            insertion(pos, bases(rng, size), gt="1/1")
            for pos, size in zip(places, sizes, strict=True)
        ]
        for _ in range(2)
    )
    shared = [insertion(pos + 30, INSERTED, gt="1/1") for pos in places[::4]]
    table = score(REFERENCE, truth + shared, query + shared).sv_records
    unrelated = table[table.POS % 200 == 0]
    assert (len(unrelated), set(unrelated["ALL.Match"])) == (2 * len(places), {"none"})
    assert 0.4 < unrelated["ALL.Credit"].mean() < 0.5


def test_a_large_variant_matches_many_small_ones(score):
    reference = REFERENCE[:500] + "GATTACAGGC" * 40 + REFERENCE[500:1000]
    truth = [(510, "C", "C" + "GATTACAGGC" * 9, "0/1")]
    query = [(pos, "C", "C" + "GATTACAGGC" * 2, "0/1") for pos in (550, 650, 750, 850)]
    assert matches(score(reference, truth, query)) == [["near"], []]
    assert matches(score(reference, truth, query, sv_size=5)) == [["near"], ["near"] * 4]


def test_a_wrong_genotype_is_found_but_not_concordant(score):
    truth = [deletion(1000, 100), deletion(5000, 100, gt="1/1"), deletion(9000, 100)]
    query = [deletion(1000, 100, gt="1/1"), deletion(5000, 99), deletion(9000, 99)]
    row = score(REFERENCE, truth, query).svs.iloc[0]
    assert row[["TRUTH.TP", "QUERY.TP", "TRUTH.TP.same_gt"]].tolist() == [3, 3, 1]
    by_alleles = score(REFERENCE, truth, query, mode="UVT")
    assert matches(by_alleles)[0] == ["exact", "near", "near"]
    assert by_alleles.svs["METRIC.GT_Concordance"].isna().all()


def test_filtered_calls_match_only_in_the_all_rows(score):
    truth = [deletion(1000, 100), deletion(5000, 100), deletion(9000, 100)]
    query = [deletion(1000, 100, filters="q"), deletion(5000, 99, filters="q")]
    query.append(line(9000, "<DEL>", "IMPRECISE;END=9100", filters="q"))
    result = score(REFERENCE, truth, query)
    assert matches(result)[0] == ["exact", "near", "position"]
    assert result.svs.iloc[1][["TRUTH.FN", "QUERY.TOTAL"]].tolist() == [3, 0]


def score_apart(score, pairs):
    """Each pair of records gets contigs of its own, in one run."""

    def moved(record, number):
        return re.sub(
            r"(chr|\[)([12])\b", lambda own: f"{own[1]}{2 * number + int(own[2])}", record
        )

    contigs = {moved(name, n): own for n in range(len(pairs)) for name, own in CONTIGS.items()}
    return score(
        contigs, *([moved(pair[side], n) for n, pair in enumerate(pairs)] for side in (0, 1))
    )


def test_symbolic_alleles_are_spelt(score):
    pairs = [
        (deletion(1000, 200), line(1000, "<DEL>", "SVTYPE=DEL;END=1200;SVLEN=-200")),
        (deletion(1000, 200), line(1000, "<DEL>", "SVLEN=200", ref="N")),
        (deletion(1000, 200), line(1000, "<DEL:ME:ALU>", "END=1200")),
        (deletion(1000, 20_000), line(1000, "<DEL>", "END=21000")),
        (deletion(1000, 200), line(1000, "<DUP>,<DEL>", "END=1500;SVLEN=500,200", gt="0/2")),
        (insertion(1000, REFERENCE[1000:1400]), line(1000, "<DUP:TANDEM>", "END=1400;SVLEN=400")),
        (insertion(1400, REFERENCE[1000:1400]), line(1000, "<DUP>", "END=1400")),
        (insertion(9000, REFERENCE[1000:9000]), line(1000, "<DUP>", "SVLEN=8000")),
        (inversion(1000, 400), line(1000, "<INV>", "END=1400;SVLEN=0")),
        (insertion(1000, INSERTED), line(1000, "<INS>", f"END=1000;SVINSSEQ={INSERTED}")),
        (deletion(1000, 200), line(1000, "<DEL>", "END=1001;SVLEN=-200")),
    ]
    pairs += [pair[::-1] for pair in pairs] + [(symbolic, symbolic) for _, symbolic in pairs]
    result = score_apart(score, pairs)
    assert (matches(result), errors(result)) == ([["exact"] * len(pairs)] * 2, 0)
    assert 3 * 30_100 < result.sequence["TRUTH.EDITS"][0] < 3 * 30_500


def test_records_as_sniffles_and_manta_write_them(score):
    def replacement(size, inserted):
        return line(1000, REFERENCE[999] + inserted, ref=REFERENCE[999 : 1000 + size])

    deleted = "PRECISE;SVTYPE=DEL;SVLEN=-50;END=1050"
    pairs = [
        (deletion(1000, 50), line(1000, "N", deleted, ref=REFERENCE[1000:1050])),
        (deletion(1000, 50), line(1000, "N", deleted, ref=REFERENCE[999:1050])),
        (insertion(1000, INSERTED[:50]), line(1000, INSERTED[:50], "SVLEN=50", ref="N")),
        (replacement(400, INSERTED), line(1000, "<DEL>", f"END=1400;SVINSSEQ={INSERTED}")),
        (replacement(20, INSERTED), line(1000, "<INS>", f"END=1020;SVINSSEQ={INSERTED}")),
    ]
    result = score_apart(score, pairs)
    assert (matches(result), errors(result)) == ([["exact"] * len(pairs)] * 2, 0)
    assert result.sv_records.Length.tolist() == [50] * 6 + [100] * 2 + [280] * 2
    assert result.runinfo["query"]["skipped"] == {"sequence_only": 3}


def test_a_spelt_inversion_may_have_small_variants(score):
    truth, query = [line(1000, "<INV>", "END=1400")], [inversion(1000, 400, [100, 200])]
    table = score(REFERENCE, truth, query).sv_records
    assert table[["Type", "ALL.Match"]].to_numpy().tolist() == [["INV", "near"]] * 2


def test_a_second_spelling_of_a_matched_call_is_false(score):
    truth, again = [], []
    for pos, gt in ((1000, "0/1"), (11_000, "1|0"), (21_000, "1/1")):
        span = REFERENCE[pos + 5000 : pos + 5400]
        truth += [deletion(pos, 400, gt=gt), insertion(pos + 5400, span, gt=gt)]
        again += [line(pos, "<DEL>", "SVLEN=400", gt), line(pos + 5000, "<DUP>", "SVLEN=400", gt)]
    row = score(REFERENCE, truth, again + truth).svs.iloc[0]
    assert row[["TRUTH.TP", "QUERY.TP", "QUERY.FP"]].tolist() == [6, 6, 6]


def test_a_false_call_leaves_one_that_it_overlaps_its_match(score):
    truth, query = [], []
    for pos, gt in ((1000, "0/1"), (11_000, "1/1")):
        truth.append(deletion(pos, 400, gt=gt))
        query += [deletion(pos - 100, 900, gt=gt), deletion(pos + 1, 399, gt=gt)]
    assert matches(score(REFERENCE, truth, query)) == [["near"] * 2, ["none", "near"] * 2]


def test_deletions_match_equally_however_they_are_written(score):
    rng = random.Random(6)
    truth = [(pos, rng.randint(50, 400)) for pos in range(1000, 29_000, 1000)]
    query = [(pos + rng.randint(-40, 40), size + rng.randint(0, 30)) for pos, size in truth]
    spelt = score(REFERENCE, *([deletion(*own) for own in side] for side in (truth, query)))
    tables = spelt.svs, spelt.sequence
    assert 0 < tables[0]["TRUTH.TP"][0] < len(truth)
    symbolic = [line(pos, "<DEL>", f"END={pos + size}") for pos, size in query]
    result = score(REFERENCE, [deletion(*own) for own in truth], symbolic)
    assert result.svs.equals(tables[0])
    assert result.sequence.equals(tables[1])


@pytest.mark.parametrize("options", [{}, {"decompose": True}, {"stratify_by": "QUAL:10"}])
def test_a_record_with_a_small_and_a_symbolic_allele(tmp_path, options):
    both = line(1000, f"{REFERENCE[999]}TT,<DEL>", "END=1200", gt="1/2")
    sides = (
        [insertion(1000, "TT"), deletion(1000, 200), insertion(5000, "G")],
        [both, insertion(7000, "C")],
    )
    plain = compare_records(tmp_path, REFERENCE, *sides, **options)
    scored = compare_records(tmp_path, REFERENCE, *sides, sequence=True, **options)
    assert scored.records.equals(plain.records)
    assert (matches(scored), errors(scored)) == ([["exact"], ["exact"]], 2)


def test_small_calls_under_a_large_deletion_move_to_the_other_haplotype(score):
    small = [
        insertion(pos, "TTG", gt=RNG.choice(["0|1", "1|0", "1|1"]))
        for pos in range(1500, 20_000, 100)
    ]
    sides = ([line(1000, "<DEL>", f"END={end}"), *small] for end in (21_000, 21_010))
    result = score(REFERENCE, *sides, budget=100_000)
    assert (matches(result), errors(result)) == ([["near"], ["near"]], 10)


@pytest.mark.parametrize("alt", ["<DEL>", "<INV>", "<DUP>"])
def test_a_false_giant_leaves_the_calls_under_it_their_credit(score, alt):
    truth = [deletion(1100, 100), insertion(9000, INSERTED)]
    query = [line(1000, alt, "END=25000", "1/1"), line(1100, "<DEL>", "END=1200")]
    query.append(insertion(9000, INSERTED[1:]))
    assert matches(score(REFERENCE, truth, query)) == [["exact", "near"], ["none", "exact", "near"]]


def test_a_long_inversion_is_measured_exactly(score):
    breakends = [line(9, "N.", contig=name) for name in CONTIGS]
    result = score(CONTIGS, [line(1000, "<INV>", "END=16000")], breakends)
    span = REFERENCE[1000:16_000]
    assert errors(result) == distance(span, inverted(span))
    assert result.runinfo["sequence"]["unproven_windows"] == 0
    assert result.sequence["HAPLOTYPE.BASES"][0] == 2 * 60_000


def test_megabase_alleles(score):
    rng = random.Random(7)
    reference, inserted = bases(rng, 1_100_000), bases(rng, 1_000_000)
    truth = [(1000, reference[999], reference[999] + inserted, "0/1")]
    truth.append((50_000, reference[49_999:1_050_000], reference[49_999], "1/1"))
    query = [
        (1000, reference[999], reference[999] + mutated(inserted, range(500, 10**6, 10**4)), "0/1")
    ]
    query.append(line(50_000, "<DEL>", "END=1050005", "1/1", "N"))
    result = score(reference, truth, query)
    assert (matches(result), errors(result)) == ([["near", "near"]] * 2, 100 + 2 * 5)


def test_unrelated_long_alleles_end_and_are_reported(score):
    rng = random.Random(8)
    result = score(REFERENCE, *([insertion(1000, bases(rng, 100_000))] for _ in range(2)))
    assert matches(result) == [["none"], ["none"]]
    assert 51_000 < errors(result) < 60_000
    assert result.runinfo["sequence"]["unproven_windows"] == 1


def test_matching_by_position(score):
    cases = [
        (insertion(1000, INSERTED), line(1400, "<INS>", "END=1400;SVLEN=220"), "position"),
        (insertion(1000, INSERTED), line(1600, "<INS>", "END=1600;SVLEN=300"), "none"),
        (insertion(1000, INSERTED), line(1000, "<INS>", "END=1000;SVLEN=200"), "none"),
        (insertion(1000, INSERTED), line(1000, "<INS>", "END=1001;SVLEN=0;INSLEN=100"), "none"),
        (insertion(1000, INSERTED), line(1000, "<INS>", "END=1000;LEFT_SVINSSEQ=ACGT"), "position"),
        (insertion(1000, INSERTED), insertion(1000, "N" * 290), "position"),
        (insertion(1000, INSERTED), insertion(1000, INSERTED, info="IMPRECISE"), "exact"),
        (insertion(1000, INSERTED), insertion(1200, INSERTED[::-1], info="IMPRECISE"), "position"),
        (insertion(1000, INSERTED), line(1000, "<DEL>", "IMPRECISE;END=1300"), "none"),
        (insertion(1000, INSERTED), line(900, "<DUP>", "IMPRECISE;END=1200"), "position"),
        (deletion(1000, 900), line(1300, "<DEL>", "IMPRECISE;END=2100;CIPOS=-9,9"), "position"),
        (deletion(1000, 900), line(1700, "<DEL>", "END=2600"), "none"),
        (deletion(1000, 900), line(1000, "<CN0>", "SVTYPE=DEL;END=1900"), "position"),
        (line(1000, "N[chr2:500["), line(1090, "N[chr2:410["), "position"),
        (line(1000, "N[chr2:500["), line(1000, "N[2:500["), "position"),
        (line(1000, "N[chr2:500["), line(1000, "N[chr2:601["), "none"),
        (line(1000, "N[chr2:500["), line(1000, "N[chr2:620[", "CIEND=-30,30"), "position"),
        (line(1000, "N[chr2:500["), line(1000, "N]chr2:500]"), "none"),
        (line(1000, "N[chr2:500["), line(500, "]chr1:1000]N", contig="chr2"), "position"),
        (line(1000, "N[chr2:500["), line(1000, "<TRA>", "CHR2=chr2;END=500;CT=3to5"), "position"),
        (line(1000, "N[chr2:500["), line(1000, "<TRA>", "CHR2=chr2;END=500;CT=5to3"), "none"),
        (line(1000, "N[decoy:500["), line(1000, "N[decoy:500["), "position"),
        (line(1000, "NACGT."), line(1010, "N."), "position"),
        (line(1000, "N."), line(1000, "N[chr2:500["), "none"),
        (deletion(1000, 900), line(1000, "N[chr1:1901["), "position"),
        (line(1000, "<DUP>", "END=1900"), line(1900, "N[chr1:1001["), "position"),
        (inversion(1000, 900), line(1000, "N]chr1:1900]"), "position"),
    ]
    assert matches(score_apart(score, cases)) == [[match for *_, match in cases]] * 2


def test_each_record_takes_one_partner_but_mates_share_theirs(score):
    truth = [insertion(1000, INSERTED), line(9000, "N[chr2:500[")]
    query = [line(900, "<INS>", "SVLEN=300"), line(1010, "<INS>", "SVLEN=300", "1/1")]
    query += [
        line(9000, "N[chr2:500["),
        line(9050, "N[chr2:500["),
        line(500, "]chr1:9000]N", contig="chr2"),
    ]
    result = score(CONTIGS, truth, query)
    assert matches(result) == [
        ["position"] * 2,
        ["none", "position", "position", "none", "position"],
    ]
    assert result.svs["METRIC.GT_Concordance"][0] == 0.5
    explained = varmatch.explain(result, "chr1:9000", result.runinfo["reference"]["path"])
    assert "the truth's BND at 9,000, match by position" in explained.verdict


def test_explain_spells_a_symbolic_record(score):
    result = score(REFERENCE, [deletion(1000, 200)], [line(1000, "<DEL>", "END=1198")])
    explained = varmatch.explain(result, "chr1:1000", result.runinfo["reference"]["path"])
    assert [own["verdict"] for own in explained.records] == ["near match: credit 0.99"] * 2
    assert "differs in 2 bases" in str(explained)


def test_every_record_is_accounted_for(score):
    wrong = {"A": "C"}.get(REFERENCE[2999], "A")
    query = [line(1000, "<DEL>", "END=1200"), line(2000, "<CNV>", "SVTYPE=cnv;END=2500")]
    query += [line(3000, "<DEL>", "END=3200", ref=wrong), line(4000, "<DEL>", "END=4200", "./.")]
    query += [line(5000, "<DEL>", "END=99999999999"), line(29_000, "<DUP>", "END=40000")]
    result = score(REFERENCE, [deletion(1000, 200)], query)
    expected = {"sequence_only": 3, "unknown_symbolic": 1, "ref_mismatch": 1, "no_call": 1}
    assert result.runinfo["query"]["skipped"] == expected
    assert matches(result) == [["exact"], ["exact", "none", "none"]]
    assert any("1 record with a symbolic allele of no known" in own for own in result.warnings)
    assert not any("query has no calls" in own for own in result.warnings)


def test_a_run_without_the_flag_names_it(tmp_path, capsys):
    query = [deletion(1000, 99), line(5000, "<DEL>", "END=5200")]
    truth, query, reference = map(
        str, write_inputs(tmp_path, REFERENCE, [deletion(1000, 100)], query)
    )
    words = ["compare", truth, query, "-r", reference, "-o", f"{tmp_path}/run", "--ci-alpha=0"]
    main(words)
    assert "".join(capsys.readouterr()).count("--sequence") == 2
    main([*words, "--sequence"])
    output = "".join(capsys.readouterr())
    assert "Sequence, ALL: 201 error edits in 100" in output
    assert "--sequence" not in output


@pytest.mark.parametrize(
    "options",
    [{"sv_size": 5}, {"sequence": True, "sv_size": 0}, {"sequence": True, "sv_credit": 70}],
)
def test_bad_options(tmp_path, options):
    with pytest.raises(varmatch.InputError, match=r"sequence|size|credit"):
        compare_records(tmp_path, REFERENCE, [], [], **options)


def test_cuts_and_threads_change_nothing(score, monkeypatch):
    """Deletions span the places at which the contig would be cut."""
    rng = random.Random(9)
    reference = bases(rng, 400_000)
    truth, query = (
        [
            (pos, reference[pos - 1], reference[pos - 1] + "GA" * rng.randint(28, 32), "0/1")
            for pos in range(900, 400_000, 7000)
        ]
        + [line(pos + shift, "<DEL>", "SVLEN=70000", ref="N") for pos in (20_000, 250_000)]
        for shift in (0, 4000)
    )
    whole = score(reference, truth, query, threads=1, budget=50_000)
    monkeypatch.setattr(genome, "BATCH_BASES", 30_000)
    parts = score(reference, truth, query, threads=3, budget=50_000)
    assert parts.sequence.equals(whole.sequence)
    assert parts.sv_records.equals(whole.sv_records)
    assert whole.svs.set_index("Type").loc["DEL", "TRUTH.TP"].iloc[0] == 2
