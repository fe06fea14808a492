import csv
import re
from collections import Counter
from itertools import product

import pytest

from strata.errors import InputError
from strata.regions import RegionSet
from tests.support.file_forms import FORMS
from tests.support.vcf_tools import call, columns_of, output_of, write_vcf
from varmatch.vcf_tools.mendelian import mendelian

FAMILY = "kid", "dad", "mum"
GRCH38 = ["##contig=<ID=chrX,length=156040895>", "##contig=<ID=chr1>"]
GENOTYPES = ["0/0", "0/1", "1|1", "2|1", "0/2", "0", "1", "./1", "0/.", "./.", "."]
OUTSIDE_PAR = 3_000_000


def run(folder, records, ped="f kid dad mum 1 0\n", samples=FAMILY, header=GRCH38, **options):
    (folder / "f.ped").write_bytes(ped if isinstance(ped, bytes) else ped.encode())
    return mendelian(
        write_vcf(folder / "f.vcf", records, samples, header), folder / "f.ped", **options
    )


def listed(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def completions(gt):
    return product(*("012" if allele == "." else allele for allele in re.split("[/|]", gt)))


def is_possible(contig, sex, genotypes):
    """Whether the missing alleles can be filled in so that the parents can have the child."""
    if sex == "0":
        return any(is_possible(contig, own, genotypes) for own in "12")
    if (contig, sex) == ("chrY", "2"):
        return not set(genotypes[0]) & set("12")
    for kid, dad, mum in product(*map(completions, genotypes)):
        if contig == "chrM":
            fits = set(kid) <= set(mum) or "." in genotypes[2]
        elif contig != "chr1" and sex == "1":
            fits = len(set(kid)) == 1 and kid[0] in (mum if contig == "chrX" else dad)
        elif len(kid) == 1:
            fits = kid[0] in dad + mum
        else:
            fits = any(sorted(pair) == sorted(kid) for pair in product(dad, mum))
        if fits:
            return True
    return False


@pytest.mark.parametrize("sex", "120")
@pytest.mark.parametrize("contig", ["chr1", "chrX", "chrY", "chrM"])
def test_every_trio_of_genotypes(tmp_path, contig, sex):
    trios = dict(enumerate(product(GENOTYPES, repeat=3), OUTSIDE_PAR))
    records = [call(position, "A", "C,G", *trio, contig=contig) for position, trio in trios.items()]
    [result] = run(tmp_path, records, f"f kid dad mum {sex} 0", errors=tmp_path / "e.csv")
    errors = listed(tmp_path / "e.csv")
    found = [(own["child_gt"], own["father_gt"], own["mother_gt"]) for own in errors]
    possible = [trio for trio in trios.values() if is_possible(contig, sex, trio)]
    assert found == [trio for trio in trios.values() if trio not in possible]
    assert result.errors == len(errors) > 0
    givers = {
        "chr11": (1, 2),
        "chr12": (1, 2),
        "chrX1": (2,),
        "chrX2": (1, 2),
        "chrY1": (1,),
        "chrM1": (2,),
    }
    if parents := givers.get(contig + sex):
        texts = ["".join(trio[member] for member in (0, *parents)) for trio in possible]
        gaps = Counter("." in text for text in texts if set(text) & set("12"))
        assert (result.consistent, result.incomplete) == (gaps[False], gaps[True])


def test_kinds_of_error(tmp_path):
    records = [call(1, "A", "C", "0/1", "0/0", "0/0"), call(2, "A", "C", "0/0", "1/1", "0/1")]
    records += [
        call(3, "A", "C", "0/1", "1/1", "0/0"),
        call(OUTSIDE_PAR, "A", "C", "0/1", "1", "0/1", contig="X"),
    ]
    near = {"near": RegionSet.from_intervals([("1", 1, 3)])}
    whole, part = run(tmp_path, records, strata=near, errors=tmp_path / "e.csv")
    assert [own["error"] for own in listed(tmp_path / "e.csv")] == [
        "de_novo",
        "not_inherited",
        "ploidy",
    ]
    assert (whole.error_rate, part.error_rate, part.not_inherited) == (0.75, 0.5, 1)


def test_agrees_with_bcftools(tmp_path, program):
    diploid = ["0/0", "0/1", "1/1", "1/2", "0/2", "2/2"]
    trios = [("chr1", *trio) for trio in product(diploid, repeat=3)]
    trios += [("chrX", *trio) for trio in product("012", "012", diploid)]
    records = [call(p, "A", "C,G", *t, contig=c) for p, (c, *t) in enumerate(trios, OUTSIDE_PAR)]
    run(tmp_path, records, errors=tmp_path / "e.csv")
    flags = "-t", "mum,dad,kid", "-r", "GRCh38", "-m", "x"
    theirs = columns_of(output_of(program("bcftools"), "+mendelian", tmp_path / "f.vcf", *flags))
    assert [own["pos"] for own in listed(tmp_path / "e.csv")] == [own[1] for own in theirs]


def test_pseudo_autosomal_regions(tmp_path, caplog):
    edges = [10_000, 10_001, 2_781_479, 2_781_480, 155_701_382, 155_701_383]
    records = [call(position, "A", "C", "0/1", "1/1", "0/0", contig="chrX") for position in edges]

    def errors(**options):
        run(tmp_path, records, errors=tmp_path / "e.csv", **options)
        return [int(own["pos"]) for own in listed(tmp_path / "e.csv")]

    assert errors() == errors(header=(), par="hg38") == [10_000, 2_781_480, 155_701_382]
    (tmp_path / "par.bed").write_text("X\t0\t10000\n")
    assert errors(par=tmp_path / "par.bed") == edges[1:]
    assert errors(par="none") == edges
    assert not caplog.text
    assert errors(header=()) == edges
    assert "does not tell the genome build" in caplog.text
    with pytest.raises(InputError, match="not in GRCh37"):
        errors(par="GRCh37")


def test_several_children_and_a_single_parent(tmp_path, caplog):
    ped = "f a dad mum 1\nf b gone mum 2\nf mum 0 0 2\ng other x y 1\n"
    records = [
        call(1, "A", "C", "0/0", "0/1", "1/1", "0/1"),
        call(2, "A", "C", "0/0", "0/0", "0/1", "0/0"),
    ]
    results = run(tmp_path, records, ped, ("mum", "a", "b", "dad"))
    found = [(own.child, own.father, own.consistent, own.errors) for own in results]
    assert found == [("a", "dad", 1, 0), ("b", None, 1, 1)]
    assert "relatives not in the VCF: gone." in caplog.text


PED = b"f\tkid\tdad\tmum\t1\t0\nf\tdad\t0\t0\t1\t0\n"
PEDS = {name: form(PED) for name, form in FORMS.items()} | {
    "titles": b"FID IID PAT MAT SEX PHENOTYPE\n# a remark\n" + PED,
    "commas": b'"f","kid","dad","mum","M",\n,,,,,\nf,dad,,,male,\n',
    "genotype columns": b"f kid  dad mum 1 -9 A A\tC C\n",
}


@pytest.mark.parametrize("form", PEDS)
def test_forms_of_pedigree(tmp_path, form):
    [own] = run(tmp_path, [call(1, "A", "C", "1/1", "0/0", "0/1")], PEDS[form])
    assert (own.child, own.father, own.mother, own.sex, own.errors) == (*FAMILY, "male", 1)


@pytest.mark.parametrize(
    ("ped", "message"),
    [
        ("kid dad mum\n", "line 1: expected at least five columns"),
        ("", "lists nobody"),
        ("f kid dad mum boy\n", "the sex is 'boy'"),
        ("f kid mum dad 1\nf mum 0 0 2\n", "the father of 'kid', 'mum', is female"),
        ("f kid dad mum 1\nf kid dad mum 2\n", "line 2: 'kid' is described otherwise"),
        ("f kid kid mum 1\n", "not three people"),
        ("f a b c 1\n", "samples are kid, dad, mum"),
        ("##fileformat=VCFv4.2\n", "this is a VCF"),
    ],
)
def test_bad_pedigrees(tmp_path, ped, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, [], ped)


def test_polyploid_calls_are_missing_unless_they_are_too_many(tmp_path, caplog):
    polyploid = call(1, "A", "C", "0/0/1", "0/0", "0/0")
    (kid,) = run(tmp_path, [polyploid, call(2, "A", "C", "0/1", "0/0", "0/1")])
    assert (kid.consistent, kid.errors) == (1, 0)
    assert "two alleles (first at line 6: '0/0/1'), read as missing: 1" in caplog.text
    with pytest.raises(InputError, match=r"line 6: GT '0/0/1' has more .* diploid calls only"):
        run(tmp_path, [polyploid])
