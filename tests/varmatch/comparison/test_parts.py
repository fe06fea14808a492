"""Cutting contigs, streaming, targets and indexes change how much is done, and nothing else."""

import logging
import os
import random
import re
import tempfile
from contextlib import nullcontext
from types import SimpleNamespace

import pysam
import pytest

import varmatch
from strata.io import compression
from strata.io.bed import read_regions
from strata.io.fasta import Reference
from tests.support.file_forms import named_pipe
from tests.support.inputs import totals
from tests.support.long_contigs import make, outputs, verdict_lines, write_calls, write_reference
from varmatch import InputError
from varmatch.comparison import pipeline
from varmatch.vcf import genome, reader

SEEDS = range(3 * int(os.environ.get("VARMATCH_CASES", 1)))


def case_in(folder, seed):
    bases, truth, query, landmarks = make(seed)
    fasta, count = write_reference(folder / "ref.fa", bases), iter(range(1000))

    def write(lines, form="vcf"):
        return write_calls(folder / f"calls{next(count)}", bases, lines, form)

    def run(truth, query, **options):
        output = folder / f"run{next(count)}"
        return varmatch.compare(truth, query, fasta, output=output, ci_alpha=0, **options)

    own = {"truth": truth, "query": query, "landmarks": landmarks, "bases": bases}
    return SimpleNamespace(write=write, run=run, folder=folder, fasta=fasta, **own)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    own = case_in(tmp_path_factory.mktemp("long"), 0)
    own.files = own.write(own.truth), own.write(own.query)
    own.whole = own.run(*own.files)
    return own


@pytest.fixture
def small_parts(monkeypatch):
    """Gives the windows of each batch that is compared."""
    monkeypatch.setattr(genome, "BATCH_BASES", 60_000)
    monkeypatch.setattr(reader, "_BYTES_IN_MEMORY", 10_000)
    monkeypatch.setattr(compression, "PIECE_SIZE", 30_000)
    monkeypatch.setattr(compression, "_READ_SIZE", 30_000)
    windows, compare = [], pipeline._compare_batch

    def noting(*arguments):
        windows.append(arguments[-2].windows.tolist())
        return compare(*arguments)

    monkeypatch.setattr(pipeline, "_compare_batch", noting)
    return windows


def no_temporary_file(*_, **__):
    raise AssertionError("a temporary file was made")


def test_sorted_files_are_cut_and_streamed_to_the_same_outputs(case, small_parts, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", no_temporary_file)
    one, three = (case.run(*case.files, threads=threads) for threads in (1, 3))
    assert len(small_parts) > 2 * 10
    assert outputs(one) == outputs(three)
    assert outputs(one, inflated=True) == outputs(case.whole, inflated=True)
    assert one.runinfo["phasing"]["switches"] > 0


def test_the_index_of_a_cut_contig_finds_its_lines(case, small_parts):
    late = case.query[-1].replace("\t.\tNOISE", "\trare\tNOISE").replace("\tlow\t", "\trare\t")
    run = case.run(case.files[0], case.write([*case.query[:-1], late]))
    rows, rng = [(line, *line.split("\t")) for line in verdict_lines(run)], random.Random(1)
    with pysam.TabixFile(str(run.path(".vcf.gz"))) as indexed:
        assert any("ID=rare" in line for line in indexed.header)
        for _ in range(40):
            name, start = rng.choice(["chr1", "chr3"]), rng.randrange(800_000)
            assert list(indexed.fetch(name, start, start + 30_000)) == [
                line
                for line, contig, position, _, ref, *_ in rows
                if contig == name and start - len(ref) < int(position) - 1 < start + 30_000
            ]


@pytest.mark.parametrize("disorder", ["shuffled", "one late", "contigs", "pipe"])
def test_any_order_and_a_pipe_give_what_a_sorted_file_gives(case, small_parts, disorder):
    lines = list(case.query)
    if disorder == "shuffled":
        random.Random(1).shuffle(lines)
    elif disorder == "contigs":
        lines.sort(key=lambda line: line.startswith("chr2"))
    else:
        lines.append(lines.pop(5))
    query = case.write(lines)
    is_piped = disorder == "pipe"
    with (
        named_pipe(case.folder / "pipe", query.read_bytes())
        if is_piped
        else nullcontext(query) as path
    ):
        run = case.run(case.files[0], path)
    assert outputs(run, inflated=True) == outputs(case.whole, inflated=True)


def test_dense_records_make_smaller_batches(case, small_parts, monkeypatch):
    monkeypatch.setattr(genome, "BATCH_BASES", 10_000_000)
    monkeypatch.setattr(genome, "BATCH_RECORDS", 200)
    assert verdict_lines(case.run(*case.files)) == verdict_lines(case.whole)
    assert len(small_parts) > 8


def test_damage_late_in_a_streamed_file_is_refused(case, small_parts):
    query = case.write([*case.query, "chr3\t5"])
    with pytest.raises(InputError, match=f"{len(query.read_text().splitlines())}.*columns"):
        case.run(case.files[0], query)


@pytest.mark.parametrize("seed", SEEDS)
def test_targets_get_the_verdicts_of_the_whole_run(tmp_path, seed):
    own, rng = case_in(tmp_path, seed), random.Random(seed)
    forms = "gz", ("tbi", "csi", "bcf")[seed % 3]
    files = [(own.write(own.truth, form), own.write(own.query, form)) for form in forms]
    options = {"decompose": seed % 4 == 3, "mode": "UVT" if seed % 5 == 4 else "UGT"}
    whole = own.run(*files[0], **options)
    for number in range(3):
        rows = [
            (name, max(at - rng.choice([1, 40, 3000]), 0), at + rng.choice([1, 40, 3000]))
            for name, at in rng.sample(own.landmarks, number + 1)
        ]
        bed = tmp_path / f"targets{number}.bed"
        bed.write_text("".join("{}\t{}\t{}\n".format(*row) for row in rows))
        unindexed, indexed = (own.run(*pair, targets=bed, **options) for pair in files)
        expected = varmatch.stratify(whole, targets=bed, ci_alpha=0)
        assert verdict_lines(indexed) == verdict_lines(expected)
        assert (
            indexed.path(".extended.csv").read_text() == expected.path(".extended.csv").read_text()
        )
        assert outputs(indexed) == outputs(unindexed)
        for side in ("truth", "query") if not options["decompose"] else ():
            assert indexed.runinfo[side]["records"] == len(getattr(own, side))


def plain_place(case):
    """A location among ordinary records, far into a file."""
    return f"chr3:{len(case.bases['chr3']) - 9000}-{len(case.bases['chr3']) - 2000}"


def spoil(path, share):
    data, status = bytearray(path.read_bytes()), path.stat()
    data[int(share * len(data))] ^= 0xFF
    path.write_bytes(data)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.parametrize("form", ["tbi", "csi", "bcf"])
def test_only_what_the_targets_need_is_read(case, form, monkeypatch):
    truth, query = case.write(case.truth, form), case.write(case.query, form)
    expected = verdict_lines(case.run(truth, query, locations=plain_place(case)))
    spoil(truth, 0.3)
    sizes, read_part = [], Reference.read_part
    monkeypatch.setattr(Reference, "read_part", lambda *a: sizes.append(a[1]) or read_part(*a))
    assert verdict_lines(case.run(truth, query, locations=plain_place(case))) == expected != []
    assert set(sizes) == {2}
    spoil(truth, 0.995)
    with pytest.raises(InputError, match="corrupt"):
        case.run(truth, query, locations=plain_place(case))


def test_a_cut_file_is_refused_though_its_index_serves(case):
    truth = case.write(case.truth, "tbi")
    os.truncate(truth, truth.stat().st_size - 28)
    os.utime(f"{truth}.tbi")
    with pytest.raises(InputError, match="truncated"):
        case.run(truth, case.files[1], locations="chr1:1-1000")


@pytest.mark.parametrize("fault", ["older", "of another file", "cut"])
def test_an_index_that_cannot_be_trusted_is_passed_over(case, fault, caplog):
    query = case.write(case.query, "tbi")
    index = query.with_name(f"{query.name}.tbi")
    if fault == "older":
        os.utime(index, (1, 1))
    elif fault == "cut":
        index.write_bytes(index.read_bytes()[:-40])
    else:
        os.replace(f"{case.write(case.query[:-300], 'tbi')}.tbi", index)
    with caplog.at_level(logging.WARNING):
        run = case.run(case.files[0], query, locations=plain_place(case))
    assert "tbi is not used" in caplog.text
    assert ("does not fit the file" in caplog.text) == (fault == "of another file")
    assert outputs(run) == outputs(case.run(*case.files, locations=plain_place(case)))


def test_the_index_of_a_file_without_records_draws_no_warning(case, caplog):
    run = case.run(case.files[0], case.write([], "tbi"), locations=plain_place(case))
    assert run.runinfo["query"]["records"] == 0
    assert "is not used" not in caplog.text


def test_a_score_that_only_records_beyond_the_targets_have_is_no_error(case):
    lines = [
        re.sub(r"NOISE=\w+", "NOISE=7" if own[:4] == "chr1" else ".", own) for own in case.query
    ]
    files, place = (case.files[0], case.write(lines)), plain_place(case)
    assert totals(case.run(*files, locations=place, roc="NOISE")) == totals(
        varmatch.stratify(case.whole, locations=place, ci_alpha=0)
    )
    with pytest.raises(InputError, match="no record has the score field NOSE"):
        case.run(*files, locations=place, roc="NOSE")


@pytest.mark.parametrize("form", ["tbi", "bcf"])
def test_skipped_records_keep_their_reasons_and_lines_with_an_index(case, form):
    lines = [line.split("\t") for line in case.query]
    for place in (100, -9):
        lines[place][4] = "<DEL>"
        lines[place + 1][3:5] = "ACGTACGTACGT", "A"
        lines[place + 2][-1] = "0/0"
    lines = list(map("\t".join, lines))
    plain = case.write(lines)
    runs = [
        case.run(case.files[0], query, locations=plain_place(case))
        for query in (plain, case.write(lines, form))
    ]
    assert outputs(runs[0]) == outputs(runs[1])
    account, last = runs[1].runinfo["query"], len(plain.read_text().splitlines())
    outside = len(lines) - 3 - account["compared"]
    reasons = {"symbolic": 1, "ref_mismatch": 1, "reference_call": 1, "outside_targets": outside}
    assert account["skipped"] == reasons
    warnings = " ".join(runs[1].warnings)
    assert f"symbolic allele (first at line {last - 8})" in warnings
    assert f"reference (first at line {last - 7})" in warnings


def test_runs_with_targets_gate_against_each_other_and_against_a_recount(case, tmp_path):
    place, bases = plain_place(case), case.bases["chr3"]
    baselines = (
        case.run(*case.files, locations=place),
        varmatch.stratify(case.whole, locations=place),
    )
    at = len(bases) - 5000
    added = f"chr3\t{at + 1}\t.\t{bases[at]}\t{bases[at]}CAT\t50\t.\t.\tGT\t0/1"
    run = case.run(case.files[0], case.write([*case.query[:-40], added]), locations=place)
    changed = case.bases | {"chr3": bases[: at - 9000] + "N" + bases[at - 8999 :]}
    fasta = write_reference(tmp_path / "changed.fa", changed)
    other = varmatch.compare(*case.files, fasta, locations=place)
    for baseline in baselines:
        assert at + 1 in varmatch.gate(run, baseline).changes["pos"].tolist()
        with pytest.raises(InputError, match="the bases of chr3"):
            varmatch.gate(other, baseline)
    with pytest.raises(InputError, match="not the one"):
        varmatch.explain(run, f"chr3:{at + 1}", fasta)


def test_only_the_confident_regions_of_the_targets_are_stored(case, tmp_path):
    fields = (line.split("\t") for line in case.truth)
    name, at = next((own[0], int(own[1])) for own in fields if len(own[3]) == 3)
    confident = tmp_path / "confident.bed"
    confident.write_text(f"{name}\t{at + 1}\t{at + 500}\nchr3\t0\t5000\n")
    run = case.run(*case.files, confident=confident, locations=f"{name}:{at - 50}-{at + 1}")
    stored = read_regions(run.path(".confident.stored.bed.gz")).regions
    assert list(stored) == [(name, at + 1, at + 2)]  # The deletion's last base, past the target.
    assert (
        outputs(varmatch.stratify(run, ci_alpha=0))[".extended.csv"]
        == outputs(run)[".extended.csv"]
    )
    confident.unlink()
    recount = varmatch.stratify(run, ci_alpha=0)
    assert verdict_lines(recount) == verdict_lines(run)
    assert any("Subset.IS_CONF.Size" in warning for warning in recount.warnings)
