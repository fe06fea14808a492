"""The page in Chromium. `open_page` fails a test on any console error or network request."""

import csv
import re

import pytest

import varmatch
from strata import RegionSet
from tests.support.browser import open_page
from tests.support.inputs import compare_records, write_inputs
from varmatch.reporting.page import report
from varmatch.reporting.runs import read_run

COLUMNS = {
    "Recall": "METRIC.Recall",
    "Precision": "METRIC.Precision",
    "F1": "METRIC.F1_Score",
    "Truth total": "TRUTH.TOTAL",
    "Truth TP": "TRUTH.TP",
    "FN": "TRUTH.FN",
    "Query TP": "QUERY.TP",
    "FP": "QUERY.FP",
    "UNK": "QUERY.UNK",
}
MARKUP = "<img src=x onerror=alert(1)><b id=injected>'\"&amp;"


def shown(page, table):
    """The rows on show, as the reader sees them."""
    titles, *rows = page.eval_on_selector_all(
        f"{table} tr:not([hidden])", "rows => rows.map(row => [...row.cells].map(c => c.innerText))"
    )
    return [dict(zip(titles, row, strict=True)) for row in rows]


def assert_equal_to_csv(rows, path):
    with open(path) as file:
        stored = [row for row in csv.DictReader(file) if row["Subtype"] == "*"]
    table = {(row["Type"], row["Subset"], row["Filter"]): row for row in stored}
    assert rows
    for row in rows:
        own = table[row["Type"], row.get("Stratum", "*"), row.get("Filter", "PASS")]
        for title, column in COLUMNS.items():
            value, *interval = row[title].replace(",", "").split()
            if not column.startswith("METRIC"):
                assert value == own[column]
            elif value == "n/a":
                assert "0" in (row["Truth total"], row["Query TP"])
            else:
                assert float(value[:-1]) == pytest.approx(100 * float(own[column]), abs=0.0051)
            if interval and f"{column}.Lower" in own:
                bounds = [100 * float(own[f"{column}.{end}"]) for end in ("Lower", "Upper")]
                seen = list(map(float, interval[0][:-1].split("\N{EN DASH}")))
                assert seen == pytest.approx(bounds, abs=0.01)


def drawn_plots(page):
    return page.locator(".plot:has(.screen .series path)").count()


def axis(plot, name):
    """Each tick's label and pixel, as the reader sees them."""
    return plot.locator(f".screen .{name}.tick").evaluate_all(
        "(ticks, key) => ticks.map(tick => [tick.textContent, tick.getScreenCTM()[key]])",
        {"x": "e", "y": "f"}[name],
    )


def rate_at(plot, name, pixel):
    """Read off the axis's labels."""
    (first, start), *_, (last, end) = axis(plot, name)
    low, high = float(first[:-1]), float(last[:-1])
    return (low + (high - low) * (pixel - start) / (end - start)) / 100


def area(plot):
    plot.scroll_into_view_if_needed()
    box = plot.evaluate("plot => plot.querySelector('.screen .area').getBoundingClientRect()")
    return box["x"], box["y"], box["width"], box["height"]


def view(plot):
    """The least and the most recall in view, then the same of precision."""
    x, y, width, height = area(plot)
    edges = [("x", x), ("x", x + width), ("y", y + height), ("y", y)]
    return [rate_at(plot, *edge) for edge in edges]


def drag(plot, start, end):
    """Between two places, given as shares of the area from its top left corner."""
    (x, y, width, height), mouse = area(plot), plot.page.mouse
    mouse.move(x + start[0] * width, y + start[1] * height)
    mouse.down()
    mouse.move(x + end[0] * width, y + end[1] * height, steps=2)
    mouse.up()


def centre(plot, selector):
    area(plot)
    script = "(plot, own) => plot.querySelector('.screen ' + own).getBoundingClientRect()"
    box = plot.evaluate(script, selector)
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@pytest.fixture(scope="module")
def page(run, browser):
    with open_page(run.path(".html"), browser) as own:
        yield own


def test_plots_are_drawn_and_show_the_score_on_hover(page, run):
    assert drawn_plots(page) == 5
    plot = page.locator(".plot.curves").first
    page.mouse.move(*centre(plot, ".star"))
    best = next(
        own for own in run.runinfo["curves"] if (own["type"], own["filter"]) == ("SNP", "ALL")
    )
    assert f"Best F1: QUAL ≥ {best['best_threshold']:g}" in plot.locator(".tip").inner_text()
    assert shown(page, "#thresholds")[0]["Best threshold"] == f"QUAL ≥ {best['best_threshold']:g}"


def test_marks_stand_where_the_axes_say(page, run):
    plot, passing = page.locator(".plot.curves").first, read_run(run.prefix).score("SNP")
    x, y = centre(plot, ".frame")
    assert rate_at(plot, "x", x) == pytest.approx(passing.recall, abs=1e-4)
    assert rate_at(plot, "y", y) == pytest.approx(passing.precision, abs=1e-4)


def test_bars_add_up_to_the_errors_and_name_their_window(page, run):
    plot, whole = page.locator(".plot.positions"), read_run(run.prefix).overall()
    x, y, width, height = area(plot)
    pixels = sorted(pixel for _, pixel in axis(plot, "y"))
    step = min(int(label) for label, _ in axis(plot, "y") if label != "0")
    paths = plot.locator(".screen .bars").evaluate_all("all => all.map(p => p.getAttribute('d'))")
    for path, errors in zip(paths, (whole.fn, -whole.fp), strict=True):
        drawn = sum(float(foot) - float(tip) for foot, tip in re.findall(r" (\S+?)V(\S+?)h", path))
        assert drawn / (pixels[1] - pixels[0]) * step == pytest.approx(errors, rel=1e-3)
    page.mouse.move(x + 0.99 * width, y + 0.49 * height)
    assert re.fullmatch(r"chr3:[\d,]+-[\d,]+\n\d+ FN", plot.locator(".tip").inner_text())


def test_curves_open_near_the_best_point_and_widen_on_a_double_click(page):
    plot = page.locator(".plot.curves").first
    opening = view(plot)
    assert opening[0] > 0.8
    page.mouse.dblclick(*centre(plot, ".area"))
    assert view(plot)[0] < 0.2
    page.mouse.dblclick(*centre(plot, ".area"))
    assert view(plot) == pytest.approx(opening, abs=1e-5)


def test_a_drag_zooms_or_moves_the_view_and_a_double_click_resets_it(page):
    plot = page.locator(".plot.curves").first
    left, right, bottom, top = view(plot)
    middle, half = (left + right) / 2, (top - bottom) / 2

    def becomes(*edges):
        assert view(plot) == pytest.approx(edges, abs=2e-4)
        page.mouse.dblclick(*centre(plot, ".area"))

    drag(plot, (0.5, 0.5), (1.2, -0.1))
    becomes(middle, right, top - half, top)
    drag(plot, (0.5, 0.5), (-0.05, 0.51))
    becomes(left, middle, bottom, top)
    drag(plot, (-0.03, 0.25), (0.3, 0.75))  # From the axis.
    becomes(left, right, bottom + half, top + half)
    page.keyboard.down("Shift")
    drag(plot, (0.75, 0.5), (0.25, 0.5))
    page.keyboard.up("Shift")
    becomes(middle, 2 * right - middle, bottom, top)


def test_numbers_equal_the_csv_without_javascript(run, browser):
    with open_page(run.path(".html"), browser, java_script_enabled=False) as page:
        for table in ("#totals", "#stratum-table"):
            assert_equal_to_csv(shown(page, table), run.path(".extended.csv"))
        assert "outside the confident regions, not assessed" in page.inner_text(".terms")
        assert page.locator(".example").first.is_visible() and page.is_visible(".disagreements")
        assert run.runinfo["truth"]["sha256"] in page.inner_text("#provenance")


def test_sorting_by_keyboard_search_and_download(page):
    page.locator("#stratum-table").get_by_role("button", name="Truth total").focus()
    for is_falling in (False, True):
        page.keyboard.press("Enter")
        totals = [int(row["Truth total"].replace(",", "")) for row in shown(page, "#stratum-table")]
        assert totals == sorted(totals, reverse=is_falling) and len(totals) == 8
    page.get_by_label("Search strata").fill("DUPL indel")
    (row,) = shown(page, "#stratum-table")
    assert (row["Stratum"], row["Type"]) == ("duplications", "INDEL")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    (saved,) = csv.DictReader(download.value.path().read_text().splitlines())
    assert saved["FN"] == row["FN"] and f"{float(saved['F1']):.2%}" == row["F1"]
    page.get_by_label("Search strata").fill("")


def test_print_unfolds_the_examples_and_keeps_the_plots(page):
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".plot .paper:visible:has(.series path)").count() == drawn_plots(page)
    assert page.locator(".example:visible").count() == page.locator(".example").count() > 10
    page.emulate_media(media="screen")


def test_several_queries_on_a_phone(rivals, browser):
    path = rivals["good"].prefix.with_name("all.html")
    with open_page(path, browser, viewport={"width": 360, "height": 740}, has_touch=True) as page:
        assert [row["Call set"] for row in shown(page, "#ranking")] == ["good", "fair", "poor"]
        assert drawn_plots(page) == 7
        assert len(shown(page, "#differences")) == 8 and len(shown(page, "#only")) == 3
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        plot = page.locator(".plot.curves").first
        page.touchscreen.tap(*centre(plot, ".star"))
        assert plot.locator(".tip").inner_text().startswith("good\n")
        page.set_viewport_size({"width": 700, "height": 740})
        page.wait_for_function("() => document.querySelector('.screen svg').clientWidth > 600")


def test_the_legend_turns_series_on_and_off(rivals, browser):
    with open_page(rivals["good"].prefix.with_name("all.html"), browser) as page:
        plot = page.locator(".plot.curves").first
        fair, lines = plot.get_by_role("button", name="fair"), plot.locator(".screen .line")
        assert plot.get_by_role("button").all_inner_texts() == ["good", "fair", "poor"]
        for act, on_show in (
            (fair.click, ["good", "poor"]),
            (lambda: fair.press("Enter"), ["good", "fair", "poor"]),
            (fair.dblclick, ["fair"]),
            (fair.dblclick, ["good", "fair", "poor"]),
        ):
            act()
            assert plot.get_by_role("button", pressed=True).all_inner_texts() == on_show
            assert lines.count() == len(on_show)


def test_happys_own_tables(data, tmp_path, browser):
    prefix = data / "hg002" / "expected" / "happy.ont.as-written"
    report(prefix, tmp_path / "happy.html")
    with open_page(tmp_path / "happy.html", browser) as page:
        for table in ("#totals", "#stratum-table"):
            assert_equal_to_csv(shown(page, table), f"{prefix}.extended.csv")
        assert drawn_plots(page) == 2


def test_names_with_markup_stay_text(tmp_path, browser):
    contig, folder = "<b>c", tmp_path / MARKUP
    folder.mkdir()
    lines = [f"{contig}\t{pos}\t.\tA\tC\t{pos}\tPASS\t.\tGT\t0/1" for pos in (10, 90, 170)]
    files = write_inputs(folder, {contig: "A" * 200}, lines[:2], lines[1:])
    files[1].write_text(files[1].read_text().replace("SAMPLE", f"</script>{MARKUP}"))
    (folder / "all.bed").write_text(f"{contig}\t0\t200\n")
    names = [MARKUP, "@SUM(1)"]
    run = varmatch.compare(
        *files, strata=dict.fromkeys(names, folder / "all.bed"), roc_regions=names
    )
    report({MARKUP: run, "</script><!--": run}, tmp_path / "two.html")
    for path, table in (
        (run.path(".html"), "#stratum-table"),
        (tmp_path / "two.html", "#differences"),
    ):
        with open_page(path, browser) as page:
            assert drawn_plots(page) == 2 + (table == "#differences")
            assert page.locator("#injected, img[src=x], .plot a").count() == 0
            assert {row["Stratum"] for row in shown(page, table)} == set(names)
            for text in (f"{MARKUP}/query.vcf", f"Sample </script>{MARKUP}"):
                assert text in page.inner_text("#provenance")
            assert page.locator(".x.title").first.text_content() == f"Position on {contig}"
            assert "<img src=x" in "".join(page.locator(".legend").all_text_contents())
            plot = page.locator(".plot.curves").first
            page.mouse.move(*centre(plot, ".star"))
            assert plot.locator(".tip").is_visible() and not plot.locator(".tip *").count()
            with page.expect_download() as download:
                page.get_by_role("button", name="Download CSV").click()
            assert "\n'@SUM(1)," in download.value.path().read_text()


@pytest.mark.parametrize(
    ("truth", "query", "words"),
    [
        (["10 AA A 0/1"], [], "The query has no calls here"),
        ([], ["10 A C 0/1"], "No truth record was assessed"),
        (["10 A C 0/1"], ["10 A C 0/1 ."], "no assessed call has a QUAL"),
        (["10 A C 0/1"], ["10 A C 0/1 5 LowQual"], "No assessed call passes its filters"),
    ],
)
def test_runs_with_little_in_them(tmp_path, browser, truth, query, words):
    run = compare_records(tmp_path, "A" * 200, truth, query, strata={"empty": RegionSet()})
    with open_page(run.path(".html"), browser) as page:
        text = page.inner_text("main")
        assert words in text and "No stratum holds an assessed variant" in text
        assert not {"nan", "nan%", "NaN", "None%", "undefined"} & set(text.split())
        assert drawn_plots(page) == page.locator(".plot").count()
