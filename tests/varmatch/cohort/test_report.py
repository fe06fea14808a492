import random

import pytest

from tests.support.browser import chromium, open_page
from varmatch.cohort.outliers import find_outliers
from varmatch.cohort.report import Cohort, write_report
from varmatch.cohort.sheet import Row
from varmatch.cohort.task import Outcome

HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def outcome(misses, false_calls, total=100_000):
    counts = {"TRUTH.TP": total - misses, "TRUTH.FN": misses}
    counts |= {"QUERY.TP": total - misses, "QUERY.FP": false_calls}
    cells = {name: str(count) for name, count in counts.items()}
    return Outcome(totals={(kind, "PASS"): cells for kind in ("SNP", "INDEL")}, has_report=True)


def report(folder, outcomes, group=lambda name: "all"):
    rows = [Row(name, 0, {}, {"group": group(name)}, {}) for name in outcomes]
    cohort = Cohort(folder, rows, outcomes, find_outliers(rows, outcomes))
    write_report(folder / "cohort", cohort, HOSTILE)
    return folder / "cohort.html"


def names(page):
    return page.locator("#rows tbody td:first-child").all_inner_texts()


def test_ten_thousand_rows(tmp_path, browser):
    draw = random.Random(1).randint
    outcomes = {f"g{n}": outcome(draw(400, 600), draw(80, 120)) for n in range(10_000)}
    outcomes |= {"g7000": outcome(9000, 100), "g9000": Outcome(HOSTILE)}
    with open_page(report(tmp_path, outcomes), browser) as page:
        assert "Rows: 10,000. Failed: 1. Outliers: 1." in page.inner_text("#headline")
        assert "g7000: low SNP recall, 91.00% (median 99.50%)" in page.inner_text("#outliers")
        assert HOSTILE in page.inner_text("#failures") and HOSTILE in page.inner_text("#rows")
        assert page.locator(".plot path").count() == 2
        assert names(page)[:3] == ["g9000", "g7000", "g0"] and len(names(page)) == 100
        page.click("#next")
        assert page.inner_text("#shown") == "101 to 200 of 10,000"
        page.click("#rows th:has-text('SNP recall') button")
        assert names(page)[0] == "g7000"
        page.fill("#search", "G9999")
        assert page.get_attribute("#rows a", "href") == "./g9999.html"
        page.fill("#search", "")
        page.select_option("#status", "failed")
        assert names(page) == ["g9000"]


def test_rows_are_judged_within_their_group(tmp_path, browser):
    outcomes = {f"short{n}": outcome(500 + n, 100) for n in range(9)}
    outcomes |= {f"long{n}": outcome(5000 + n, 100) for n in range(4)}
    with open_page(report(tmp_path, outcomes), browser) as page:
        assert page.locator("#outliers li").count() == 4
    with open_page(report(tmp_path, outcomes, lambda name: name[:-1]), browser) as page:
        assert "None marked" in page.inner_text("#outliers")


@pytest.mark.parametrize(
    "only", [Outcome("broken"), outcome(0, 0), outcome(5, 0, total=5), outcome(0, 0, total=0)]
)
def test_a_single_row_on_a_phone(tmp_path, browser, only):
    viewport = {"width": 380, "height": 700}
    with open_page(report(tmp_path, {"only": only}), browser, viewport=viewport) as page:
        assert names(page) == ["only"]
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
