"""The frame that all pages share."""

import pytest

from varmatch.reporting import templates


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1, "100.00%"),
        (0.999999, "99.99%"),
        (0.5, "50.00%"),
        (1e-9, "0.01%"),
        (0, "0.00%"),
        (None, "n/a"),
        (float("nan"), "n/a"),
    ],
)
def test_rounding_never_makes_a_rate_perfect_or_nil(value, text):
    assert templates.percent(value) == text


def test_values_are_escaped():
    page = '{% extends "base.html" %}{% block title %}{{ name }}{% endblock %}'
    html = templates.environment().from_string(page).render(name="<i>")
    assert "<h1>&lt;i&gt;</h1>" in html and "<i>" not in html


def test_compiled_templates_are_kept_and_never_stale(tmp_path, monkeypatch):
    def render(source, folder=tmp_path / "compiled"):
        (tmp_path / "page.html").write_text(source)
        monkeypatch.setattr(templates, "_COMPILED", folder)
        return templates.environment.__wrapped__().get_template("page.html").render(name="<")

    monkeypatch.setattr(templates, "_TEMPLATES", tmp_path)
    assert render("a{{ name }}") == "a&lt;"
    (kept,) = (tmp_path / "compiled").iterdir()
    written = kept.stat().st_ino
    assert render("a{{ name }}") == "a&lt;" and kept.stat().st_ino == written
    assert render("b{{ name }}") == "b&lt;"
    kept.write_bytes(kept.read_bytes()[:20])
    assert render("b{{ name }}") == "b&lt;"
    assert render("c{{ name }}", kept / "no folder") == "c&lt;"
