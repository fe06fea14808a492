import gzip
import random
import re
from itertools import combinations_with_replacement

import pytest

from strata.io import compression
from tests.support.file_forms import named_pipe
from tests.support.vcf_tools import (
    call,
    columns_of,
    normalized,
    output_of,
    records_of,
    write_fasta,
    write_vcf,
)
from varmatch.vcf_tools import ordering
from varmatch.vcf_tools.normalize import normalize


def sites(records):
    return [(int(record[1]), record[3], record[4]) for record in records]


def total(summary, name):
    return sum(getattr(own, name) for own in summary)


def by_definition(bases, position, alleles):
    """Of all the entries that spell the same sequences, the shortest, and of those the leftmost."""
    spelled = [
        bases[: position - 1] + own + bases[position - 1 + len(alleles[0]) :] for own in alleles
    ]
    for length in range(1, len(bases) + 1):
        for start in range(len(bases) - length + 1):
            left, right = bases[:start], bases[start + length :]
            if all(
                len(own) > len(left + right) and own.startswith(left) and own.endswith(right)
                for own in spelled
            ):
                ref, *alts = (own[start : len(own) - len(right)] for own in spelled)
                return start + 1, ref, ",".join(alts)
    raise AssertionError


def random_variants(rng, bases, count, most_alts=3, longest=5):
    for _ in range(count):
        start = rng.randrange(len(bases))
        ref = bases[start : start + rng.randint(1, longest)]
        alts = [
            "".join(rng.choices("AAACCT", k=rng.randint(1, longest)))
            for _ in range(rng.randint(1, most_alts))
        ]
        if alts := [alt for alt in dict.fromkeys(alts) if alt != ref]:
            yield start + 1, [ref, *alts]


@pytest.mark.parametrize("seed", range(10))
def test_records_are_those_of_the_definition(tmp_path, seed):
    rng = random.Random(seed)
    bases = "".join(rng.choices("AAAC", k=20))
    variants = list(random_variants(rng, bases, 300))
    records = [f"chr1 {p} {n} {a[0]} {','.join(a[1:])} . . ." for n, (p, a) in enumerate(variants)]
    written, summary = normalized(tmp_path, bases, records, samples=())
    expected = [by_definition(bases, *variant) for variant in variants]
    assert sites(sorted(written, key=lambda record: int(record[2]))) == expected
    assert sites(written) == sorted(expected, key=lambda site: site[0])
    changed = sum(
        e != (p, a[0], ",".join(a[1:])) for e, (p, a) in zip(expected, variants, strict=True)
    )
    distinct = {(position, ref, frozenset(alts.split(","))) for position, ref, alts in expected}
    assert total(summary, "realigned") == changed
    assert total(summary, "redundant") == len(expected) - len(distinct)


def test_the_papers_four_entries_are_one_variant(tmp_path):
    records = [
        call(2, "GGCA", "GG"),
        call(3, "GCACA", "GCA"),
        call(3, "GCA", "G"),
        call(6, "CAC", "C"),
    ]
    written, [own] = normalized(tmp_path, "GGGCACACACAGGG", records, drop_duplicates=True)
    assert sites(written) == [(3, "GCA", "G")]
    assert (own.type, own.records, own.realigned, own.redundant, own.written) == (
        "deletion",
        4,
        3,
        3,
        1,
    )


def test_at_the_first_base_the_anchor_is_on_the_right(tmp_path):
    records = [call(1, "AAAC", "C"), call(2, "AA", "A"), call(3, "A", "AA"), call(1, "A", "GA")]
    expected = [(1, "AAAC", "C"), (1, "AA", "A"), (1, "A", "AA"), (1, "A", "GA")]
    assert sites(normalized(tmp_path, "AAACG", records)[0]) == expected


RUN = "GCAAAAAAGTC"
SNP = call(5, "A", "T", "0/1", "0/0")


@pytest.mark.parametrize(
    ("others", "indel", "expected"),
    [
        ([SNP], call(7, "AA", "A", "0/1", "0/1"), (7, "AA", "A")),
        ([SNP], call(7, "AA", "A", "1/0", "0/0"), (7, "AA", "A")),
        ([SNP], call(6, "AAAG", "AAG", "0/1", "0/0"), (6, "AA", "A")),
        ([SNP], call(7, "AA", "A", "0/0", "1/1"), (2, "CA", "C")),
        ([SNP], call(2, "CAAAAAA", "CAAAAA", "1/1", "1/1"), (2, "CA", "C")),
        ([SNP], call(2, "CAAAAAA", "CAA", "0/1", "0/0"), (2, "CAAAAAA", "CAA")),
        ([SNP], call(2, "CAAAAAA", "CAA", "1/0", "0/0"), (2, "CAAAA", "C")),
        ([call(2, "C", "T", "1/1", "1/1")], call(7, "AA", "A", "1/1", "1/1"), (2, "CA", "C")),
        ([call(5, "A", "<DEL>", "1/1", "1/1")], call(7, "AA", "A", "1/1", "1/1"), (2, "CA", "C")),
    ],
)
def test_an_indel_passes_no_call_of_its_samples(tmp_path, caplog, others, indel, expected):
    assert expected in sites(
        normalized(tmp_path, RUN, [*others, indel], "PQ", keep_haplotypes=True)[0]
    )
    is_held = expected not in ((2, "CA", "C"), (2, "CAAAA", "C"))
    assert ("in the way: 1 (first at line 5)" in caplog.text) == is_held


def test_by_default_an_indel_passes_a_call_with_a_warning(tmp_path, caplog):
    records = [SNP, call(7, "AA", "A", "0/1", "0/0")]
    assert (2, "CA", "C") in sites(normalized(tmp_path, RUN, records, "PQ")[0])
    assert "(see --keep-haplotypes): 1 (first at line 5)" in caplog.text


@pytest.mark.parametrize(
    ("genotypes", "kept"),
    [
        (["0/1", "0|1"], ["0/1"]),
        (["0/0", "0/1"], ["0/1"]),
        (["0/1", "1/1", "1/0"], ["1/1"]),
        (["1/0", "0/1"], ["1/0", "0/1"]),
    ],
)
def test_dropping_duplicates_loses_no_call(tmp_path, genotypes, kept):
    records = [call(9, "G", "T", gt) for gt in genotypes]
    written, summary = normalized(tmp_path, RUN, records, drop_duplicates=True)
    assert [own[9] for own in written] == kept
    assert total(summary, "redundant") == len(genotypes) - len(kept)


def test_a_passing_duplicate_outlives_a_filtered_one(tmp_path):
    records = ["chr1 9 . G T,C . low . GT 0/1", "chr1 9 . G C,T . PASS . GT 0/2"]
    [kept], _ = normalized(tmp_path, RUN, records, drop_duplicates=True)
    assert " ".join(kept) == records[1]


def test_a_part_of_both_alts_keeps_both_copies(tmp_path):
    records = [call(9, "GTC", "ATA,ATC", "1/2")]
    written, _ = normalized(tmp_path, RUN, records, decompose=True, drop_duplicates=True)
    assert [(own[1], own[9]) for own in written] == [("9", "1/0"), ("9", "0/1"), ("11", "1/0")]


def test_mates_follow_their_contigs_names(tmp_path):
    records = [
        "1 1 . G G[2:5[,G]<ctg>:1] . . X=[2:5[ GT 0/1",
        "1 2 . C <BND> . . CHR2=2;END=5 GT 0/1",
        "2 5 . A ]1:1]A,A[other:1[ . . . GT 0/1",
    ]
    written, _ = normalized(tmp_path, {"chr1": RUN, "chr2": RUN}, records)
    assert list(map(" ".join, written)) == [
        "chr1 1 . G G[chr2:5[,G]<ctg>:1] . . X=[2:5[ GT 0/1",
        "chr1 2 . C <BND> . . CHR2=chr2;END=5 GT 0/1",
        "chr2 5 . A ]chr1:1]A,A[other:1[ . . . GT 0/1",
    ]


def test_other_fields_stay_and_end_follows_the_record(tmp_path):
    [record], _ = normalized(
        tmp_path, "GCAAAT", ["chr1 4 rs1 aa a 1.50 q;r XEND=5;END=5;F GT:X 1|0:é"]
    )
    assert " ".join(record) == "chr1 2 rs1 CA C 1.50 q;r XEND=5;END=3;F GT:X 1|0:é"


def test_alleles_without_sequence_stay_where_they_are(tmp_path):
    alts = ["A,*", "A,<NON_REF>", "<DEL>", "<DEL>", ".", "AA", "AA[chr1:2["]
    records = [call(0, "N", ".[chr1:1["), *(call(4, "AA", alt) for alt in alts)]
    written, _ = normalized(tmp_path, "GCAAAT", records, drop_duplicates=True)
    assert list(map(" ".join, written)) == records


@pytest.mark.parametrize("ploidy", [1, 2, 3, 4])
def test_splitting_picks_each_alts_values(tmp_path, ploidy):
    order = sorted(combinations_with_replacement("0123", ploidy), key=lambda own: own[::-1])
    header = [f"##{kind}=<Number={n},ID=X{n}>" for kind in ("INFO", "FORMAT") for n in "ARG"]
    values = ",".join(map("".join, order))
    record = (
        f"chr1 1 . A C,G,T . . XA=c,g,t;F;XR=a,c,g,t;Y=1,2,3 XG:GT:AD {values}:3|1:0,1,2,3 .:./2 ."
    )
    written, _ = normalized(tmp_path, "ACGT", [record], "PQR", header, split=True)
    genotypes = [("0|1", "./0"), ("0|0", "./1"), ("1|0", "./0")]
    for alt, own, (first, second) in zip((1, 2, 3), written, genotypes, strict=True):
        base, kept = "acgt"[alt], ("0" * (ploidy - n) + str(alt) * n for n in range(ploidy + 1))
        assert own[7] == f"XA={base};F;XR=a,{base};Y=1,2,3"
        assert own[9:] == [f"{','.join(kept)}:{first}:0,{alt}", f".:{second}", "."]


def test_values_that_do_not_fit_are_reported(tmp_path, caplog):
    written, _ = normalized(tmp_path, "ACGT", ["chr1 1 . A C,G . . AC=1 GT:PL 1/2:1,2"], split=True)
    assert [own[7:] for own in written] == [["AC=.", "GT:PL", "1/0:."], ["AC=.", "GT:PL", "0/1:."]]
    assert "do not fit their alleles: 1 (first at line 4)" in caplog.text


def test_one_record_may_split_into_many(tmp_path):
    alts = ["A" + "C" * n for n in range(1, 400)]
    written, _ = normalized(tmp_path, "AGT", [call(1, "A", ",".join(alts))], split=True)
    assert [own[4] for own in written] == alts


def replay(bases, records):
    edits = []
    for position, ref, alt in sites(records):
        assert bases.startswith(ref, position - 1)
        if ref[0] == alt[0]:
            edits.append((position, position - 1 + len(ref), alt[1:]))
        elif len(ref) != len(alt) and ref[-1] == alt[-1]:
            edits.append((position - 1, position - 2 + len(ref), alt[:-1]))
        else:
            edits.append((position - 1, position - 1 + len(ref), alt))
    spelled, at = "", 0
    for start, end, alt in sorted(edits):
        assert start >= at
        spelled, at = spelled + bases[at:start] + alt, end
    return spelled + bases[at:]


@pytest.mark.parametrize("seed", range(5))
def test_parts_spell_the_same_sequence_and_are_final(tmp_path, seed):
    rng = random.Random(seed)
    bases = "".join(rng.choices("AACT", k=40))
    variants = list(random_variants(rng, bases, 500, most_alts=1, longest=9))
    records = [f"chr1 {p} {n} {ref} {alt} . . ." for n, (p, (ref, alt)) in enumerate(variants)]
    written, summary = normalized(tmp_path, bases, records, samples=(), decompose=True)
    for number, (position, (ref, alt)) in enumerate(variants):
        expected = bases[: position - 1] + alt + bases[position - 1 + len(ref) :]
        assert replay(bases, [own for own in written if own[2] == str(number)]) == expected
    assert total(summary, "decomposed") > 300
    assert sum(own.written for own in summary if own.type == "complex") < 50
    again, _ = normalized(tmp_path, bases, map(" ".join, written), samples=(), decompose=True)
    assert again == written


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(compression, "PIECE_SIZE", 3000)
    for name, value in {"WINDOW": 20, "RUN_BYTES": 20_000, "PAGE_BYTES": 500}.items():
        monkeypatch.setattr(ordering, name, value)


@pytest.mark.parametrize("drop", [False, True])
def test_any_order_gives_the_sorted_result(tmp_path, small_pieces, drop):
    rng = random.Random(1)
    contigs = {name: "".join(rng.choices("ACGT", k=2000)) for name in ("chr1", "chr2", "chr3")}
    variants = [
        (c, *v) for c in contigs for v in sorted(random_variants(rng, contigs[c], 2500, 2, 2))
    ]
    records = [call(p, a[0], ",".join(a[1:]), contig=contig) for contig, p, a in variants]
    options = {"split": True, "drop_duplicates": drop}
    expected, expected_summary = normalized(tmp_path, contigs, records, **options, threads=1)
    distinct, every = (
        len({tuple(own[:5]) for own in expected}),
        sum(len(v[2]) - 1 for v in variants),
    )
    assert len(expected) == total(expected_summary, "written") == (distinct if drop else every)
    assert total(expected_summary, "redundant") == every - distinct > 0
    for order, reordered in {
        "sorted": records,
        "shuffled": rng.sample(records, len(records)),
        "last first": records[-1:] + records[:-1],
        "first last": records[1:] + records[:1],
        "by position": sorted(records, key=lambda record: int(record.split()[1])),
    }.items():
        written, summary = normalized(tmp_path, contigs, reordered, **options, threads=2)
        places = [(own[0], int(own[1])) for own in written]
        assert places == sorted(places), order
        assert summary == expected_summary, order
        assert sorted(own[:5] for own in written) == sorted(own[:5] for own in expected), order


def test_neighbours_are_seen_across_pieces_and_from_a_pipe(tmp_path, request):
    rng = random.Random(2)
    bases = "".join(rng.choices("AAAC", k=6000))
    variants = dict(random_variants(rng, bases, 2000, 2))
    records = [call(p, a[0], ",".join(a[1:]), "1/1") for p, a in sorted(variants.items())]
    expected, _ = normalized(tmp_path, bases, records, decompose=True)
    request.getfixturevalue("small_pieces")
    assert normalized(tmp_path, bases, records, decompose=True)[0] == expected
    text = write_vcf(tmp_path / "late.vcf", records[1:] + records[:1]).read_bytes()
    with named_pipe(tmp_path / "pipe", text) as pipe:
        normalize(pipe, tmp_path / "ref.fa", tmp_path / "piped.vcf", decompose=True)
    assert sorted(records_of(tmp_path / "piped.vcf")) == sorted(expected)


def test_a_record_may_move_before_what_was_written(tmp_path, small_pieces):
    fasta = write_fasta(tmp_path / "ref.fa", {"chr1": "C" + "A" * 9000})
    records = [call(position, "A", "G", "0/0") for position in range(2, 8000)]
    records.append(call(8000, "AA", "A"))
    normalize(write_vcf(tmp_path / "in.vcf", records), fasta, tmp_path / "out.vcf.gz")
    expected = [(1, "CA", "C")] + [(position, "A", "G") for position in range(2, 8000)]
    assert sites(records_of(tmp_path / "out.vcf.gz")) == expected


_SITE = re.compile(r"^[^#\t]+\t(\d+)\t[^\t]*\t([^\t]*\t[^\t]*)", re.MULTILINE)


@pytest.mark.parametrize("folder", ["complex", "hg002", "mhc", "na12878"])
def test_real_files_agree_with_bcftools_and_vt(tmp_path, data, program, folder):
    fasta, ours, again = tmp_path / "ref.fa", tmp_path / "ours.vcf", tmp_path / "again.vcf"
    fasta.write_bytes(gzip.decompress((data / folder / "ref.fa.gz").read_bytes()))
    for vcf in sorted((data / folder).glob("*.vcf.gz")):
        normalize(vcf, fasta, ours)
        text = ours.read_text()
        found = sorted(_SITE.findall(text))
        assert len(found) == text.count("\n") - text.count("\n#") - 1
        for peer in ((program("bcftools"), "norm", "-f"), (program("vt"), "normalize", "-r")):
            assert found == sorted(_SITE.findall(output_of(*peer, fasta, vcf))), (vcf, peer)
        assert total(normalize(ours, fasta, again), "realigned") == 0
        assert again.read_text() == text


def as_numbers(record):
    def number(text):
        try:
            return f"{float(text):.4g}"
        except ValueError:
            return text

    values = ",".join([record[7], *record[9:]]).translate(str.maketrans(";=:", ",,,"))
    return record[:5], [number(value) for value in values.split(",") if value != "."]


@pytest.mark.parametrize("name", ["gatk4", "gatk4.g", "freebayes", "deepvariant", "bcftools"])
def test_split_fields_agree_with_bcftools(tmp_path, data, program, name):
    vcf, fasta = data / "na12878" / f"{name}.vcf.gz", tmp_path / "ref.fa"
    fasta.write_bytes(gzip.decompress((data / "na12878" / "ref.fa.gz").read_bytes()))
    normalize(vcf, fasta, tmp_path / "ours.vcf", split=True)
    # We know AD for what it is, but bcftools needs to be told.
    text = gzip.decompress(vcf.read_bytes()).replace(b"ID=AD,Number=.", b"ID=AD,Number=R")
    (vcf := tmp_path / "declared.vcf").write_bytes(text)
    theirs = columns_of(output_of(program("bcftools"), "norm", "-m-", "-f", fasta, vcf))
    assert sorted(map(as_numbers, records_of(tmp_path / "ours.vcf"))) == sorted(
        map(as_numbers, theirs)
    )
