"""A stored run's report. It is rendered for each request; no page is ever stored."""

import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path

import sqlalchemy as sa
from fastapi.responses import HTMLResponse

from varmatch.history import Run, Store, blobs, queries
from varmatch.history.catalog import read_run, read_runs
from varmatch.history.runs import OWN
from varmatch.history.schema import COUNTS, KEYS, runs
from varmatch.reporting.page import report
from varmatch.results.files import DATA, EDITS, EXTENDED_CSV, with_suffix
from varmatch.results.tables import KEY_TITLES, write_text
from varmatch.results.text import as_csv
from varmatch.service.guard import PAGE_POLICY

_SHOWN = [suffix for suffix in DATA if not suffix.startswith((".vcf", ".confident", EDITS))]
# The sandbox gives the page an origin of its own, so its script has no share in the reader's token.
_POLICY = f"{PAGE_POLICY}; sandbox allow-scripts allow-downloads"
_rendering = threading.Lock()  # One at a time bounds the memory; under the GIL it costs no speed.


def serve(store: Store, run_id: int) -> HTMLResponse:
    with tempfile.TemporaryDirectory(prefix="varmatch-") as folder:
        prefix = Path(folder, "run")
        with store.database.reading() as connection:
            run = read_run(connection, run_id)
            if run.source == OWN:
                blobs.export_files(connection, run_id, prefix, _SHOWN)
            else:
                _write_table(connection, run_id, prefix)
            baselines = read_runs(connection, runs.c.id == run.baseline)
        about = {f"Run {run.id}": _in_words(run)}
        about |= {f"Its baseline, run {own.id}": _in_words(own) for own in baselines}
        page = render(run.name, prefix, about)
    return HTMLResponse(page, headers={"Content-Security-Policy": _POLICY})


def _in_words(run: Run) -> str:
    labels = (f"{key}={value}" for key, value in run.labels.items())
    words = run.series, run.version and f"version {run.version}", *labels
    return ", ".join(filter(None, (*words, run.verdict and f"verdict: {run.verdict}")))


def render(name: str, prefix: Path, about: Mapping[str, str] = {}) -> str:
    with _rendering:
        return report({name: with_suffix(prefix, EXTENDED_CSV)}, about=about)


def _write_table(connection: sa.Connection, run_id: int, prefix: Path) -> None:
    rows = queries.run_metrics(connection, run_id, {})
    titles = dict(zip(KEYS, KEY_TITLES, strict=True)) | COUNTS
    known = [name for name in titles if all(row[name] is not None for row in rows)]
    table = [[row[name] for name in known] for row in (titles, *rows)]
    write_text(prefix, EXTENDED_CSV, as_csv(table))
