"""Every page in a real browser, over three judged nights and 39 other series."""

import hashlib
from datetime import UTC, datetime

import pytest

import varmatch
from tests.support.browser import chromium, open_page
from tests.support.history import ODD_STRATUM, sample_run, serving, write_table
from varmatch.history import Store

COMMITS = [hashlib.sha1(bytes(number)).hexdigest() for number in range(3)]
VERSIONS = [COMMITS[0], f"v2.14.0_17_g{COMMITS[1][:28]}", COMMITS[2]]
ODD_TEXT = '<img src=x onerror="alert(1)">' * 3
FAILS = {"rule": [{"type": "SNP", "filter": "PASS", "min_recall": 0.6, "max_lost": 0}]}


def day(number):
    return datetime(2026, 3, number, tzinfo=UTC)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    url = str(folder / "runs.db")
    for number, version in enumerate(VERSIONS):
        night = {"version": version, "pipeline": "caller", "time": day(number + 1), "rules": FAILS}
        varmatch.nightly(sample_run(number), labels={"note": ODD_TEXT}, store=url, **night)
    with Store(url) as store:
        for number in range(78):
            rows = [(kind, "*", "PASS", "*", 90, 10 + number, 5) for kind in ("SNP", "INDEL")]
            series = {"sample": f"{number // 2}{ODD_TEXT}", "version": VERSIONS[number % 2]}
            store.add(write_table(folder / "a.csv", rows), time=day(1 + number % 2), **series)
    with serving("--store", url) as client, chromium() as browser:
        yield lambda path: open_page(client.front_page + path, browser)


def follow(page, selector):
    with page.expect_navigation():
        page.locator(selector).first.click()


def assert_fits(page):
    """No table of a laptop's window has to be scrolled sideways, and no cell spills over."""
    boxes = page.locator("html, .scroll, td")
    assert not any(boxes.evaluate_all("all => all.map(e => e.scrollWidth - e.clientWidth)"))


def test_the_overview_stays_readable_and_narrows_to_a_series(site):
    with site("") as page:
        assert_fits(page)
        assert VERSIONS[1] in page.text_content(".broken")
        assert page.locator("#series tbody tr").count() == 40
        assert page.locator("#moves tbody tr").count() == 12
        chart = page.locator(".chart").first
        assert (chart.locator(".line").count(), chart.locator(".crowd").count()) == (40, 36)
        assert page.locator(".interval, .band").count() == 0

        follow(page, "#series a")
        assert (chart.locator(".interval").count(), chart.locator(".limit").count()) == (3, 1)
        assert "limit 60.00%" in chart.text_content()
        page.select_option("#stratum", ODD_STRATUM)
        page.fill("#end", "2026-03-02")
        follow(page, "button:text('Show')")
        assert page.inner_text("#trends") == f"Trends in {ODD_STRATUM}"
        choice = "Type == 'SNP' and Filter == 'PASS' and Subset == @ODD_STRATUM"
        rows = [sample_run(seed).stratified.query(choice).iloc[0] for seed in (0, 1)]
        points = chart.locator(".point").all()
        for row, point in zip(rows, points, strict=True):
            rates = (row[f"METRIC.Recall{end}"] for end in ("", ".Lower", ".Upper"))
            assert "{:.3%} ({:.3%} to {:.3%})".format(*rates) in point.text_content()
        old, new = (point.locator(".mark").bounding_box() for point in points)
        assert old["x"] < new["x"]
        assert (old["y"] < new["y"]) == (rows[0]["METRIC.Recall"] > rows[1]["METRIC.Recall"])


def test_a_failure_leads_to_its_variant_and_the_commit(site):
    with site("") as page:
        follow(page, "text=See the verdict")
        assert_fits(page)
        assert page.inner_text("h1") == "Run 3"
        assert "FAILED" in page.inner_text("#headline")
        assert page.locator("#errors tbody tr").count() == 100

        follow(page, ".finding[open] td a")
        assert_fits(page)
        now = page.locator(".history tbody tr").first
        assert now.locator("td").nth(1).inner_text() == "missed"
        assert now.locator(".strip a").first.get_attribute("class") == "TP"
        place = ":".join(page.inner_text("h1").split(":")[:2])

        follow(page, ".history a:text('Compare')")
        assert_fits(page)
        assert f"lost\t{place}\t" in page.inner_text("#variants")
        assert sum(version in page.inner_text(".cards") for version in VERSIONS) == 2


def test_flaky_variants_and_a_served_report(site):
    with site("errors?show=flaky") as page:
        page.select_option("#decision", "FN")
        follow(page, "button:text('Show')")
        assert_fits(page)
        assert page.inner_text("h1") == "Flaky variants"
        follow(page, "#errors td a")
        strip = page.locator(".history .strip").first.locator("a").all()
        assert [own.get_attribute("class") for own in strip] in (
            ["TP", "FN", "TP"],
            ["FN", "TP", "FN"],
        )

        follow(page, ".history .strip a >> nth=1")
        follow(page, "text=Report")
        assert page.url.endswith("/api/v1/runs/2/report")
        heading = page.inner_text("header")
        assert all(text in heading for text in (*VERSIONS[:2], f"note={ODD_TEXT}"))
        assert ODD_STRATUM in page.inner_text("main")
        page.wait_for_selector(".plot svg")
        assert page.evaluate("origin") == "null"


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("?sample=&label=&start=&stratum=left&page=9", 200, "Trends in left"),
        ("?start=2030-01-01", 200, "No runs to show"),
        ("?stratum=lefft", 404, "Perhaps it is"),
        ("runs/3", 200, "imported from a table"),
        ("runs/99", 404, "There is no run 99"),
        ("compare", 200, "Run 3 against run 3"),
        ("compare?run=3&baseline=1", 200, "There is no test"),
        ("compare?run=x", 422, "valid integer"),
        ("errors?last=2&stratum=empty", 200, "There are none"),
        ("variant", 200, "Give a position"),
        ("variant?variant=<b>", 422, "&lt;b&gt;&#39; does not name a variant"),
    ],
)
def test_odd_requests_get_a_page(client, path, status, words):
    reply = client.get(client.front_page + path, headers={"Accept": "text/html"})
    assert (reply.status_code, reply.headers["Content-Type"][:9]) == (status, "text/html")
    assert words in reply.text
