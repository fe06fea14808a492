"""The list of errors: what a run stores, what Python gives, and the table in Chromium."""

import csv
import gzip
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import varmatch
from tests.support.browser import open_page
from tests.support.inputs import compare_records
from varmatch.reporting import errors as listing
from varmatch.results.details import read_details
from varmatch.results.files import DETAILS
from varmatch.vcf import genome

FIELDS = ["chrom", "pos", "ref", "alt", "side", "gt", "type", "kind"]


def held(run):
    return listing._unpack(read_details(run.prefix)["errors"])


def saved(page, name):
    with page.expect_download() as download:
        page.get_by_role("button", name=f"Save as {name}").click()
    return download.value.path().read_text().splitlines()


def listed(page):
    return sorted(tuple(row[key] for key in FIELDS) for row in csv.DictReader(saved(page, "CSV")))


def expected(errors):
    return sorted(map(tuple, errors[FIELDS].astype(str).values))


@pytest.fixture(scope="module")
def opened(run, browser):
    with open_page(run.path(".html"), browser) as own:
        yield own


@pytest.fixture
def page(opened):
    opened.get_by_role("button", name="Clear").click()
    return opened


def test_the_frame_adds_up_to_the_tables(run):
    for _, row in run.stratified.query("Subtype == '*'").iterrows():
        own = run.errors[run.errors[f"in_{row.Filter.lower()}"] & (run.errors.type == row.Type)]
        own = own[[row.Subset in ("*", *strata) for strata in own.strata]]
        counts = [(own.decision == decision).sum() for decision in ("FN", "FP")]
        assert counts == [row["TRUTH.FN"], row["QUERY.FP"]]
        assert ((own.decision == "FP") & (own.kind == "wrong_genotype")).sum() == row["FP.gt"]


def test_the_bedtool_covers_each_ref(run):
    pytest.importorskip("pybedtools")
    spans = [(own.chrom, own.start + 1, len(own)) for own in run.errors_bedtool()]
    assert spans == [(own.chrom, own.pos, len(own.ref)) for own in run.errors.itertuples()]


def test_a_sample_does_not_depend_on_the_batches_and_is_spread(example, monkeypatch):
    files = example.truth, example.query, example.reference
    whole = varmatch.compare(*files)
    monkeypatch.setattr(listing, "MOST_ERRORS", 40)
    monkeypatch.setattr(genome, "BATCH_BASES", 40_000)
    sampled = varmatch.compare(*files, threads=1)
    assert held(sampled) == held(whole)[:40]
    assert len({line.split(b"\t")[0] for line in held(sampled)}) == 3
    assert f"fair sample: 40 of the {len(whole.errors)} errors" in sampled.path(".html").read_text()


def test_a_run_that_stored_no_list_gets_it_from_its_vcf(run, tmp_path, browser):
    old = varmatch.stratify(run, output=tmp_path / "old")
    details = read_details(old.prefix)
    del details["errors"]
    old.path(DETAILS).write_bytes(gzip.compress(json.dumps(details).encode()))
    varmatch.report(old, tmp_path / "old.html")
    with open_page(tmp_path / "old.html", browser) as page:
        assert listed(page) == expected(run.errors.query("in_pass"))
        page.locator(".error-list tbody button").first.click()
        assert "varmatch explain PREFIX chr1:" in page.inner_text(".site")
        assert "add --reference-strata" in page.inner_text("#strata")


@pytest.mark.parametrize(
    ("choices", "query"),
    [
        ({}, "in_pass"),
        ({"Filter": "ALL", "Type": "SNP"}, "in_all and type == 'SNP'"),
        ({"Filter": "", "FN or FP": "FP"}, "decision == 'FP'"),
        ({"Kind": "filtered"}, "kind == 'filtered'"),
        ({"Filter": "=LowQual", "FN or FP": "FP"}, "filter == 'LowQual' and side == 'query'"),
        ({"Lowest score": "20", "Highest score": "40"}, "in_pass and 20 <= score <= 40"),
        ({"Search errors": "wrong_gen indel"}, "in_pass and kind=='wrong_genotype' and type<'S'"),
        ({"Search errors": "chr2:1-90,000"}, "in_pass and chrom == 'chr2' and pos <= 90000"),
    ],
)
def test_choices_select_what_pandas_does(page, run, choices, query):
    for label, value in choices.items():
        field = page.get_by_label(label, exact=True)
        (field.fill if label.endswith(("score", "errors")) else field.select_option)(value)
    assert listed(page) == expected(run.errors.query(query)) != []


def test_a_stratums_bar_leads_to_its_errors(page, run):
    row = page.locator("#stratum-table tbody tr").first
    name, variant_type = (cell.inner_text() for cell in row.locator("th, td").all()[:2])
    row.locator("svg").first.click()
    own = run.errors.query(f"in_pass and type == {variant_type!r}")
    own = own[[name in strata for strata in own.strata]]
    assert listed(page) == expected(own) != []
    spans = [(e.chrom, str(e.pos - 1), str(e.pos - 1 + len(e.ref))) for e in own.itertuples()]
    assert sorted(tuple(line.split("\t")[:3]) for line in saved(page, "BED")) == sorted(spans)
    assert page.locator("#strata tbody th", has_text=name).count() == 2  # Once for each type.


def test_sorting_spans_the_pages(page, run):
    for _ in range(2):
        page.locator(".error-list").get_by_role("button", name="Score").click()
    page.get_by_role("button", name="Next").click()
    scores = page.locator(".error-list tbody td:nth-child(9)").all_inner_texts()
    ranked = run.errors.query("in_pass").score.dropna().sort_values(ascending=False)
    assert [float(score) for score in scores if score] == ranked[25:50].tolist() != []
    page.locator(".error-list").get_by_role("button", name="Place").click()


def test_haplotypes_are_those_that_explain_draws(page, run, example, monkeypatch):
    monkeypatch.setattr("varmatch.explanation.explanation._WIDTH", 1000)
    page.get_by_role("button", name="Next").click()
    drawn = page.eval_on_selector_all(
        ".error-list tbody button",
        """buttons => buttons.map(button => (button.click(), [button.textContent,
            [...button.closest("tr").nextSibling.querySelectorAll(".row")].map(r => r.textContent)
        ]))""",
    )
    assert len(drawn) == 25
    for place, rows in drawn:
        text = str(varmatch.explain(run, place, example.reference)).splitlines()
        theirs = [line for line in text if line.startswith(("reference", "record ", "truth hap"))]
        theirs += (line for line in text if line.startswith("query hap"))
        assert sorted((row[:9], row[12:].strip()) for row in rows) == sorted(
            (row[:9], row[13:].strip()) for row in theirs
        )


def test_the_link_moves_igv_and_the_page_stays(tmp_path, browser):
    asked = []

    class MockIgv(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(204)
            self.end_headers()

    long = "A" + "C" * 400
    run = compare_records(tmp_path, "A" * 200, ["100 A C 0/1", f"150 A {long} 0/1"], [])
    with (
        HTTPServer(("127.0.0.1", 0), MockIgv) as igv,
        open_page(run.path(".html"), browser) as page,
    ):
        threading.Thread(target=igv.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{igv.server_port}"
        page.route(f"{address}/**", lambda route: route.continue_())
        page.get_by_label("IGV's port").fill(str(igv.server_port))
        link = page.get_by_role("link", name="IGV").first
        assert link.get_attribute("href").startswith(address)
        with page.expect_response(f"{address}/**"):
            link.click(no_wait_after=True)
        igv.shutdown()
        assert asked == [f"/goto?locus={run.errors.chrom[0]}:60-140"]
        page.locator(".error-list tbody button").last.click()
        assert "too large to draw" in page.inner_text(".site")
        assert f"{long[:24]}...(401)" in page.inner_text(".site")
