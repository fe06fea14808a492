"""What `diagnose` takes, refuses and writes, and what the report and `explain` make of it."""

import csv
import os
import re
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pysam
import pytest

import varmatch
from tests.support.browser import open_page
from tests.support.inputs import write_inputs
from tests.support.reads import random_bases, simulate_reads, write_bam
from varmatch.cli import main
from varmatch.diagnosis import api

BASES = random_bases(3000)
SNPS = [
    (pos, BASES[pos - 1], "CGTA"["ACGT".index(BASES[pos - 1])]) for pos in range(200, 2800, 100)
]
OUTPUTS = (".causes.csv", ".causes.json", ".igv.batch")


@pytest.fixture
def case(tmp_path):
    """The query misses the first two SNPs, and the reads lack the second. The contig is 20."""
    lines = [f"20\t{pos}\t.\t{ref}\t{alt}\t9\t.\t.\tGT\t0/1" for pos, ref, alt in SNPS]
    files = write_inputs(tmp_path, {"20": BASES}, lines, lines[2:])
    (tmp_path / "a.bed").write_text("20\t0\t250\n")
    (tmp_path / "b.bed").write_text("20\t0\t350\n")
    strata = {"similar": tmp_path / "a.bed", "lowcomplexity_or_similar": tmp_path / "b.bed"}
    options = {"output": tmp_path / "out" / "my run", "strata": strata}
    reads = simulate_reads(BASES, [[SNPS[0], *SNPS[2:]], []])
    own = SimpleNamespace(files=files, reference=files[2], options=options, folder=tmp_path)
    own.run = varmatch.compare(*files, **options)
    own.bam = write_bam(tmp_path / "reads.bam", "chr20", len(BASES), reads)
    return own


def command(case, reads):
    return main(
        ["diagnose", str(case.run.prefix), "--reads", str(reads), "-r", str(case.reference)]
    )


def as_cram(case, bases, tags=""):
    """Its reference is gone by the time that it is read."""
    fasta, path = case.folder / "own.fa", case.folder / "reads.cram"
    fasta.write_text(f">chr20\n{bases}\n")
    header = pysam.AlignmentHeader.from_text(f"@SQ\tSN:chr20\tLN:{len(bases)}{tags}\n")
    with (
        pysam.AlignmentFile(case.bam) as source,
        pysam.AlignmentFile(path, "wc", header=header, reference_filename=str(fasta)) as out,
    ):
        for read in source:
            out.write(read)
    pysam.index(str(path))
    fasta.unlink()
    return path


@pytest.fixture
def server(monkeypatch):
    """Stands where htslib would look for a reference. Gives its address and what it was asked."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as own:
        threading.Thread(target=own.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{own.server_port}"
        monkeypatch.setenv("REF_PATH", f"{address}/%s")
        yield address, asked
        own.shutdown()


def test_the_command_writes_the_table_and_a_script_for_igv(case, capsys):
    assert command(case, case.bam) == 0
    out, err = capsys.readouterr()
    assert re.search(r"reads_support_truth +1\nreads_support_query +1", out) and not err
    rows = list(csv.reader(case.run.path(".causes.csv").read_text().splitlines()))
    assert rows[0][:9] == "chrom pos ref alt side decision cause depth poorly_mapped".split()  # noqa: SIM905
    assert [row[1:2] + row[4:8] for row in rows[1:]] == [
        ["200", "truth", "FN", "reads_support_truth", "40"],
        ["300", "truth", "FN", "reads_support_query", "40"],
    ]
    script = case.run.path(".igv.batch").read_text().splitlines()
    assert f'load "{case.run.path(".vcf.gz")}"' in script and f"load {case.bam}" in script
    assert script[-3:] == [
        "goto 20:260-340",
        "sort base 20:300",
        "snapshot reads_support_query.20_300.png",
    ]


def test_processes_change_no_byte_and_progress_is_told(case, monkeypatch):
    monkeypatch.setattr(api, "_true_positives", lambda *_: [])  # They would start processes too.
    varmatch.diagnose(case.run, case.bam, case.reference, threads=1)
    alone, told = [case.run.path(suffix).read_bytes() for suffix in OUTPUTS], []
    monkeypatch.setattr(api, "RECORDS_PER_TASK", 1)
    varmatch.diagnose(
        case.run, case.bam, case.reference, threads=2, progress=lambda *own: told.append(own)
    )
    assert [case.run.path(suffix).read_bytes() for suffix in OUTPUTS] == alone
    assert [own[1:] for own in told if own[0].endswith("at errors")] == [(0, 2), (1, 2), (2, 2)]


def test_a_cram_gives_the_same_from_the_runs_reference_alone(case, server):
    address, asked = server
    expected = varmatch.diagnose(case.run, case.bam, case.reference).causes
    cram, before = as_cram(case, BASES, f"\tUR:{address}/own.fa"), set(os.listdir(case.folder))
    asked.clear()
    assert varmatch.diagnose(case.run, cram, case.reference).causes.equals(expected)
    assert not asked and os.environ["REF_PATH"].startswith(address)
    assert set(os.listdir(case.folder)) == before


def _without_index(case):
    return shutil.copy(case.bam, case.folder / "bare.bam")


def _cut_short(case):
    case.bam.write_bytes(case.bam.read_bytes()[:-3000])
    return case.bam


def _with_bad_header(case):
    data = bytearray(case.bam.read_bytes())
    data[int.from_bytes(data[16:18], "little") - 5] ^= 1  # In the first block's checksum.
    case.bam.write_bytes(data)
    return case.bam


def _with_empty_cram_index(case):
    cram = as_cram(case, BASES)
    (case.folder / "reads.cram.crai").write_bytes(b"\x1f\x8b\x08")
    return cram


def _with_junk_index(case):
    (case.folder / "reads.bam.bai").write_text("junk")
    return case.bam


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (_without_index, "its index is missing. Make one with `samtools index`"),
        (_cut_short, "damaged"),
        (_with_junk_index, "damaged"),
        (_with_bad_header, "damaged"),
        (_with_empty_cram_index, "damaged"),
        (lambda case: case.reference, "neither a BAM nor a CRAM"),
        (lambda case: case.folder / "none.bam", "no such file"),
        (lambda case: write_bam(case.bam, "chr20", 3001, []), "another genome build"),
        (lambda case: write_bam(case.bam, "chr21", 3000, []), "none of the run's contigs"),
        (lambda case: as_cram(case, BASES[:-1] + "N"), "made with another reference"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*AlignmentFile.__dealloc__")  # Only pytest hears of it.
def test_unfit_reads_are_one_message_and_no_files(case, server, capfd, make, words):
    reads, page = make(case), case.run.path(".html").read_bytes()
    capfd.readouterr()
    server[1].clear()
    assert command(case, reads) == 1
    (line,) = capfd.readouterr().err.splitlines()
    assert words in line and not server[1]
    assert not any(case.run.path(suffix).exists() for suffix in OUTPUTS)
    assert case.run.path(".html").read_bytes() == page


def test_an_address_is_not_opened(case, server):
    assert command(case, f"{server[0]}/reads.bam") == 1 and not server[1]


def test_reads_of_another_sample_earn_a_warning(case, capsys):
    """It shares two thirds of the genotypes, which is more than a parent would."""
    shared = [own for number, own in enumerate(SNPS) if number % 3]
    other = write_bam(case.bam, "20", len(BASES), simulate_reads(BASES, [shared, []]))
    assert command(case, other) == 0
    warning = "The reads fit only 16 of 24 true positives"
    assert warning in capsys.readouterr().err and warning in case.run.path(".html").read_text()


@pytest.mark.parametrize(("options", "step"), [({}, 30), ({"somatic": True}, 5)])
def test_so_do_few_reads_or_a_normal_that_never_shows_the_variants(case, options, step):
    run = varmatch.compare(*case.files, **options)
    assert not varmatch.diagnose(run, case.bam, case.reference).warnings
    other = write_bam(case.bam, "20", len(BASES), simulate_reads(BASES, [[], []], step))
    (warning,) = varmatch.diagnose(run, other, case.reference).warnings
    assert warning.startswith("The reads fit only 0 of 24")


def test_each_query_of_a_comparison_is_diagnosed(case):
    truth, query, reference = case.files
    runs = varmatch.compare(truth, {"a": query, "b": truth}, reference, output=case.folder / "all")
    case.run = SimpleNamespace(prefix=case.folder / "all")
    assert command(case, case.bam) == 0
    assert [len(run.diagnosis.causes) for run in runs.values()] == [2, 0]
    assert "Why does it fail?" in (case.folder / "all.html").read_text()
    with pytest.raises(varmatch.InputError, match=r"Give one of them, such as \S+all\.a"):
        varmatch.diagnose(case.run.prefix, case.bam, reference)


def test_an_earlier_runs_causes_are_never_shown(case):
    varmatch.diagnose(case.run, case.bam, case.reference)
    kept = {suffix: case.run.path(suffix).read_bytes() for suffix in OUTPUTS}
    assert "Why does it fail?" in varmatch.report(case.run)
    newer = varmatch.compare(*case.files, mode="UVT", **case.options)
    assert not any(newer.path(suffix).exists() for suffix in OUTPUTS)
    for suffix, content in kept.items():  # As an earlier release would leave them.
        newer.path(suffix).write_bytes(content)
    assert newer.diagnosis is None and "Why does it fail?" not in varmatch.report(newer)


def test_a_run_that_is_replaced_meanwhile_gets_no_causes(case):
    def replace(stage, done, total):
        if stage.endswith("true positives") and done:
            varmatch.compare(*case.files, **case.options)

    with pytest.raises(varmatch.InputError, match="another run has replaced"):
        varmatch.diagnose(case.run, case.bam, case.reference, progress=replace)
    assert not list(case.run.prefix.parent.glob("*causes*"))


def test_a_run_without_errors(case, capsys):
    case.run = varmatch.compare(case.files[0], case.files[0], case.reference)
    assert command(case, case.bam) == 0 and "no error" in capsys.readouterr().out
    assert case.run.diagnosis.causes.empty


def test_the_page_leads_with_the_causes_and_lists_them(case):
    varmatch.diagnose(case.run, case.bam, case.reference)
    with open_page(case.run.path(".html")) as page:
        assert page.locator("h2").first.inner_text() == "Why does it fail?"
        assert "(similar) holds 1 of the 2 errors" in page.inner_text("#causes")
        page.locator(".shares .reads_support_query").first.click()
        page.get_by_text("1 to 1 of 1 errors").wait_for()
        page.get_by_role("button", name="20:300").click()
        text = page.inner_text(".error-list tbody")
        assert "reads support query" in text and "Depth 40, 0% poorly mapped" in text
    case.run.path(".causes.csv").write_text("edited")
    assert "causes.csv was changed" in varmatch.report(case.run)


def test_explain_draws_the_reads_under_their_haplotypes(case, capsys):
    gap = (195, BASES[194:196], BASES[194])
    reads = simulate_reads(BASES, [[SNPS[0]], [], [gap]])
    bam = write_bam(case.bam, "20", len(BASES), reads)
    words = [str(case.run.prefix), "20:200", "-r", str(case.reference), "--reads", str(bam)]
    assert main(["explain", *words]) == 0
    lines = capsys.readouterr().out.splitlines()
    first = next(at for at, line in enumerate(lines) if line.startswith("reads on truth hap 1"))
    rows = [line.split() for line in lines[first : first + 5]]
    assert rows[0][-1] == BASES[189:199] + SNPS[0][2] + BASES[200:210]
    assert rows[1][2] == "." * 21 and sum(int(own[:-1]) for own in rows[1][:2]) == 20
    assert rows[2][-1] == BASES[189:210] and [row[2].count("*") for row in rows[3:]] == [0, 1]
    assert any(line.startswith("FN at 200: reads_support_truth") for line in lines)
