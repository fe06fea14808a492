"""`vcfeval` against vcfeval's own files."""

import csv
import gzip
import re
import subprocess

import pytest

from tests.support.polyploids import planted_files
from varmatch.cli import main

GIVES_UP = {"vcfeval_too_complex": [3, 14, 17, 1], "vcfeval_too_complex_end": [2, 13, 17, 1]}


def vcfeval(baseline, calls, reference, output, *flags):
    words = ["vcfeval", "-b", baseline, "-c", calls, "-t", reference, "-o", output, *flags]
    assert main(list(map(str, words))) == 0
    return output


def run_case(data, case, output, *flags):
    ends = ("baseline.vcf", "calls.vcf", "template.fa")
    return vcfeval(*(data / f"vcfeval-cases/{case}_in_{end}" for end in ends), output, *flags)


def counts(folder):
    return list(map(int, (folder / "summary.txt").read_text().splitlines()[-1].split()[1:5]))


def lines(path, skip=("##", "#Version", "#CL")):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return [line for line in file if not line.startswith(skip)]


def table(path):
    with open(path) as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.fixture(scope="module")
def ont(data, tmp_path_factory):
    folder = data / "hg002"
    files = (folder / name for name in ("truth.phased.vcf.gz", "ont.vcf.gz", "ref.fa.gz"))
    flags = "-e", folder / "confident.bed", "-f", "QUAL", "--ref-overlap"
    return vcfeval(*files, tmp_path_factory.mktemp("ont"), *flags)


@pytest.mark.parametrize(
    "name", ["summary.txt", "weighted_roc.tsv.gz", "snp_roc.tsv.gz", "non_snp_roc.tsv.gz"]
)
def test_the_nanopore_calls_give_the_same_text(data, ont, name):
    assert lines(ont / name) == lines(data / "hg002/expected/vcfeval.ont" / name)


def test_the_split_files_hold_the_inputs_own_lines(data, ont, program):
    inputs = {*lines(data / "hg002/ont.vcf.gz"), *lines(data / "hg002/truth.phased.vcf.gz")}
    for name, count in zip(("tp-baseline", "tp", "fp", "fn"), counts(ont), strict=True):
        own = lines(ont / f"{name}.vcf.gz", "#")
        assert len(own) == count and inputs.issuperset(own)
        fetch = [program("tabix"), ont / f"{name}.vcf.gz", "chr20:5000000"]
        late = [line for line in own if int(line.split("\t")[1]) >= 5_000_000]
        assert subprocess.check_output(fetch, text=True) == "".join(late)
    assert (ont / "done").exists() and (ont / "progress").exists()


def test_missing_calls_make_no_phasing_errors(data, tmp_path):
    """vcfeval counts over a thousand here: after a missed variant it pairs the wrong records."""
    truth, calls = data / "hg002/truth.phased.vcf.gz", tmp_path / "calls.vcf"
    kept = [line for n, line in enumerate(lines(truth, ()), 1) if n % 10 or line[0] == "#"]
    calls.write_text("".join(kept))
    out = vcfeval(truth, calls, data / "hg002/ref.fa.gz", tmp_path / "out", "--no-roc")
    right, wrong, unresolved = map(int, re.findall(r"\d+", (out / "phasing.txt").read_text()))
    assert right > 8000 and wrong == unresolved == 0


def test_every_case_gives_vcfevals_counts(data, tmp_path):
    for number, row in enumerate(table(data / "vcfeval-cases/cases.tsv")):
        out = run_case(data, row["case"], tmp_path / str(number), *row["flags"].split())
        theirs = [int(row[name]) for name in ("truth_tp", "query_tp", "fp", "fn")]
        assert counts(out) == GIVES_UP.get(row["case"], theirs), row["case"]


@pytest.mark.parametrize("case", GIVES_UP)
def test_where_vcfeval_gives_up_the_matched_records_spell_the_same(data, tmp_path, case):
    def haplotype_pairs(path):
        """Under every phasing in which no two records overlap, as (bases, end) twice."""
        states = {(("", 0), ("", 0))}
        for line in lines(path, "#"):
            _, pos, _, ref, alts, *_, sample = line.split("\t")
            alleles = [ref, *alts.split(",")]
            called = [alleles[int(n)] for n in re.split("[/|]", sample.split(":")[0])]
            start, end = int(pos) - 1, int(pos) - 1 + len(ref)
            if all(allele[0] == ref[0] for allele in called):
                start, called = start + 1, [allele[1:] for allele in called]
            states = {
                tuple(
                    (bases + reference[done:start] + allele, end)
                    for (bases, done), allele in zip(state, order, strict=True)
                )
                for state in states
                for order in (called, called[::-1])
                if state[0][1] <= start
            }
        return {tuple(bases + reference[done:] for bases, done in state) for state in states}

    reference = "".join(lines(data / f"vcfeval-cases/{case}_in_template.fa", ">"))
    reference = reference.replace("\n", "").upper()
    out = run_case(data, case, tmp_path, "-Z")
    assert haplotype_pairs(out / "tp.vcf") & haplotype_pairs(out / "tp-baseline.vcf")


@pytest.mark.parametrize(
    ("case", "flags"),
    [
        ("vcfeval_annotate", "-m annotate --ref-overlap"),
        ("vcfeval_combine", "-m combine --ref-overlap"),
        ("vcfeval_ga4gh", "-m ga4gh --ref-overlap"),
        ("vcfeval_split", "--ref-overlap --sample sample1 -f QUAL"),
        ("vcfeval_split_no_roc", "--ref-overlap --sample ALT"),
        ("vcfeval_roc_only", "-m roc-only --sample sample1 -f QUAL"),
        ("vcfeval_small", "--sample sample1 -f QUAL"),
        ("vcfeval_small_region", "--sample sample1 -f QUAL --region chr2:150-1000"),
        ("vcfeval_small_samples", "--sample sample2,sample1 -f QUAL"),
    ],
)
def test_stored_outputs(data, tmp_path, case, flags):
    out = run_case(data, case, tmp_path, "-Z", *flags.split())
    stored = [
        path for path in (data / "vcfeval-cases").glob(f"{case}_out_*") if "slope" not in path.name
    ]
    assert stored
    for path in stored:
        assert lines(out / path.name.partition("_out_")[2]) == lines(path), path.name


def test_five_callers(data, tmp_path):
    folder = data / "na12878"
    for number, row in enumerate(table(folder / "expected.tsv")):
        name, *theirs = row.values()
        files = folder / "truth.vcf.gz", folder / name, folder / "ref.fa.gz"
        flags = "--ref-overlap", "--all-records", "-e", folder / "region.bed"
        assert counts(vcfeval(*files, tmp_path / str(number), *flags)) == list(map(int, theirs))


def test_the_tetraploid_case(data, tmp_path):
    case, flags = "vcfeval_tetraploid/small", ("--sample-ploidy", "4", "--ref-overlap")
    out = run_case(data, case, tmp_path / "out", *flags, "-m", "annotate", "-Z")
    for name in ("baseline.vcf", "calls.vcf"):
        assert lines(out / name) == lines(data / f"vcfeval-cases/{case}_out_{name}")


@pytest.mark.parametrize("ploidy", [3, 4, 6])
def test_polyploid_calls_get_the_planted_counts(data, tmp_path, ploidy):
    (row,) = (own for own in table(data / "polyploid/rtg.tsv") if own["ploidy"] == str(ploidy))
    out = vcfeval(*planted_files(data, ploidy), tmp_path / "out", "--sample-ploidy", ploidy)
    assert counts(out) == [int(row[f"planted_{own}"]) for own in ("TP_base", "TP_call", "FP", "FN")]
