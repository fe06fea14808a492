"""However a file was saved or sent, the result is that of the clean file."""

import os
import random
import re
import select
import subprocess
import sys
import time
from pathlib import Path

import pytest

from strata.io import bgzf, compression
from tests.support import clean_run
from tests.support.clean_run import CONTIGS, FILES, QUERY, TRUTH, outputs, tables, vcf
from tests.support.file_forms import FORMS, bgzip, named_pipe
from tests.support.inputs import TITLES, totals


def test_the_clean_run(clean):
    assert totals(clean) == clean_run.TOTALS
    assert totals(clean, "PASS") == (5, 5, 2, 2)
    assert clean.warnings == []


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_every_file(run, clean, form):
    files = {name: FORMS[form](text.encode()) for name, text in FILES.items()}
    assert outputs(run(**files)) == outputs(clean)


def test_records_that_straddle_pieces(run, clean, refusal, monkeypatch):
    monkeypatch.setattr(compression, "PIECE_SIZE", 50)
    query = bgzip(FILES["query"].encode(), 23)
    assert outputs(run(query=query, threads=3)) == outputs(clean)
    spoiled = bgzip(FILES["query"].replace("1/1:33", "x:33").encode(), 23)
    assert "first at line 18: 'x'" in run(query=spoiled, threads=3).warnings[0]
    cut = bgzip(FILES["query"].replace("\t1/1:33", "").encode(), 23)
    assert refusal(query=cut, threads=3).startswith("query, line 18: the line")


def test_without_libdeflates_symbols(run, clean, refusal, monkeypatch):
    monkeypatch.setattr(bgzf.ctypes, "CDLL", lambda path: object())
    monkeypatch.setattr(bgzf, "libdeflate", bgzf.libdeflate.__wrapped__)
    assert bgzf.libdeflate() is None
    files = {name: bgzip(text.encode(), 97) for name, text in FILES.items()}
    assert outputs(run(**files)) == outputs(clean)
    assert "corrupt" in refusal(query=files["query"][:30] + b"?" + files["query"][31:])


@pytest.mark.parametrize("library", [bgzf.libdeflate(), None], ids=["c", "fallback"])
def test_no_changed_bit_of_a_block_gives_other_text(monkeypatch, library):
    monkeypatch.setattr(bgzf, "libdeflate", lambda: library)
    text = b"ACGT" * 30
    data = bgzip(text)
    for bit in range(8 * len(data)):
        changed = bytearray(data)
        changed[bit // 8] ^= 1 << bit % 8
        try:
            assert bgzf.inflate(changed) == text
        except bgzf.CorruptBlockError:
            continue


@pytest.mark.parametrize("name", ["truth", "query", "reference", "confident"])
def test_a_named_pipe(run, clean, tmp_path, name):
    with named_pipe(tmp_path / "pipe", bgzip(FILES[name].encode())) as pipe:
        assert outputs(run(**{name: pipe}, threads=2)) == outputs(clean)


def test_standard_input_that_is_slow_and_does_not_block(clean, tmp_path):
    words = clean_run.arguments(clean_run.write(tmp_path, query=Path("-")), tmp_path / "run")
    reader, writer = os.pipe()
    os.set_blocking(reader, False)
    with open(reader, "rb") as source, open(writer, "wb", buffering=0) as sink:
        sink.write(vcf(QUERY[:2]).encode())
        child = subprocess.Popen([sys.executable, "-m", "varmatch", *words], stdin=source)
        while child.poll() is None and select.select([source], [], [], 0)[0]:
            time.sleep(0.01)
        sink.write("\n".join([*QUERY[2:], ""]).encode())
    assert child.wait() == 0
    assert tables(tmp_path / "run") == tables(clean.prefix)


@pytest.mark.parametrize("second", ["-", "/dev/stdin"])
def test_standard_input_serves_one_input_only(tmp_path, second):
    words = clean_run.arguments(clean_run.write(tmp_path, confident=Path("-")), tmp_path / "run")
    words += ["--stratification-region", f"again:{second}"]
    done = clean_run.command(words, input=FILES["confident"], text=True)
    assert done.returncode == 1
    assert "given for two inputs" in done.stderr


def test_odd_paths_and_misleading_names(clean, tmp_path):
    folder = tmp_path / "mes données [1] 100%"
    folder.mkdir()
    (folder / "plain é.vcf.gz").write_text(FILES["truth"])
    (folder / "packed *.bcf").write_bytes(bgzip(FILES["query"].encode()))
    paths = {"truth": folder / "plain é.vcf.gz", "query": folder / "packed *.bcf"}
    assert outputs(clean_run.run(folder, **paths, output=folder / "é 1.0")) == outputs(clean)


HEADERS = {
    "latin-1": "##fileformat=VCFv4.2\n##source=Université\n" + TITLES.replace("SAMPLE", "Zoë"),
    "titles only": TITLES,
    "none": "",
    "unused lines": f'##vcfProcessLog=<In=<a,b>,x="\n##INFO=<ID=\n##contig=<>\n# note\n{TITLES}',
    "contigs without lengths": f"##contig=<ID=chr1>\n##contig=<length=0,ID=chr2>\n{TITLES}",
    "spaces between titles": TITLES.replace("\t", "  "),
    "an unused contig of another length": f"##contig=<ID=chr9,length=99999999>\n{TITLES}",
}


@pytest.mark.parametrize("header", HEADERS)
def test_headers(run, clean, header):
    query = "\n".join([HEADERS[header], *QUERY, ""]).encode("latin-1")
    assert outputs(run(query=query)) == outputs(clean)


def _column(index, change):
    def rewrite(line):
        columns = line.split("\t")
        columns[index] = change(columns[index])
        return "\t".join(columns)

    return rewrite


def _gt_last(line):
    *fixed, _, sample = line.split("\t")
    return "\t".join([*fixed, "GQ:GT", ":".join(sample.split(":")[::-1])])


REWRITINGS = {
    "lower case": lambda line: _column(3, str.lower)(_column(4, str.lower)(line)),
    "odd INFO": _column(7, lambda info: f"{info};{info};NEW=a b;;é;END=1"),
    "GT last": _gt_last,
    "trailing fields left out": _column(8, lambda keys: keys + ":AD:FT"),
    "leading phase mark": _column(9, lambda call: ("|" if "|" in call else "/") + call),
    "missing filter": _column(6, lambda names: names.replace("PASS", ".")),
    "merged filters": _column(6, lambda names: f"{names}; {names} ;.;"),
    "FT": lambda line: re.sub(r"(PASS|low)(.*GT:GQ)(.*)", r"PASS\2:FT\3:\1", line),
    "trailing tab": lambda line: line + "\t",
    "comments": lambda line: f"#{line}\n{line}",
}


@pytest.mark.parametrize("how", REWRITINGS)
def test_records(run, clean, how):
    truth, query = (vcf(map(REWRITINGS[how], records)) for records in (TRUTH, QUERY))
    assert outputs(run(truth=truth, query=query)) == outputs(clean)


@pytest.mark.parametrize("seed", range(3))
def test_unsorted_records_and_regions(run, clean, seed):
    rng = random.Random(seed)
    truth, query = (vcf(rng.sample(records, len(records))) for records in (TRUTH, QUERY))
    confident = "track x\nchrM 0 300 a\nchr1 300 800\nchr2 0 600\nchr1 10 500\n"
    assert outputs(run(truth=truth, query=query, confident=confident)) == outputs(clean)


def test_contigs_in_another_order(run, clean):
    reference = "".join(f">{name} x\n{CONTIGS[name].lower()}\n" for name in reversed(CONTIGS))
    assert tables((result := run(reference=reference)).prefix) == tables(clean.prefix)
    assert result.warnings == []


@pytest.mark.parametrize("placeholder", ["<NON_REF>", "<*>"])
def test_a_gvcf_has_the_calls_of_its_vcf(run, clean, placeholder):
    calls = list(map(_column(4, lambda alt: f"{alt},{placeholder}"), QUERY))
    blocks = [f"chr1\t{n}\t.\tN\t{placeholder}\t.\t.\tEND=99\tGT\t{gt}" for n, gt in BLOCKS]
    result = run(query=vcf(blocks + calls))
    assert tables(result.prefix) == tables(clean.prefix)
    skipped = {"reference_call": 1, "no_call": 1, "no_sequence": 1}
    assert (result.runinfo["query"]["skipped"], result.warnings) == (skipped, [])


BLOCKS = (1, "0/0"), (20, "./."), (40, "0/1")


@pytest.mark.parametrize("place", [0, 1700, 3000])
def test_a_joint_vcf_of_thousands_of_samples(run, clean, place):
    def widen(line, others):
        *fixed, own = line.split("\t")
        return "\t".join([*fixed, *others[:place], own, *others[place:]])

    titles = widen(TITLES, [f"s{number}" for number in range(3000)])
    query = "\n".join([titles, *(widen(line, ["1/2/x:9"] * 3000) for line in QUERY), ""])
    assert outputs(run(query=query, query_sample="SAMPLE")) == outputs(clean)


@pytest.mark.parametrize(
    "stratum",
    [
        "@HD\tVN:1.6\nchr1\t151\t450\t+\ta\nchrM\t1\t100\t-\tb\n",
        "##gff-version 3\nchr1\t.\tgene\t151\t450\t.\t+\t.\tx\nchrM\t.\tgene\t1\t100\t.\t+\t.\tx\n",
    ],
    ids=["picard", "gff"],
)
def test_other_formats_of_regions(run, clean, stratum):
    assert outputs(run(stratum=stratum, manifest="# note\nmiddle stratum\n")) == outputs(clean)


def test_a_stale_fai(run, clean, tmp_path):
    (tmp_path / "reference.fai").write_text("chr1\t500\t6\t60\t61\n")
    assert outputs(run()) == outputs(clean)
