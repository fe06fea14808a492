"""A run's report, rendered for each request from what is stored. No page is ever stored."""

import csv
import tempfile
import threading
from pathlib import Path

import sqlalchemy as sa
from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from strata.errors import InputError
from varmatch.history import blobs, queries
from varmatch.history.intake.entry import EXTENDED
from varmatch.history.intake.tables import TITLES
from varmatch.history.runs import OWN, read_run
from varmatch.history.schema import COUNTS
from varmatch.reporting.page import report
from varmatch.results.files import DATA
from varmatch.results.staging import with_suffix
from varmatch.results.tables import write_text
from varmatch.results.text import as_csv
from varmatch.service.guard import PAGE_POLICY
from varmatch.service.parameters import OpenStore, RunId
from varmatch.service.replies import as_text

router = APIRouter(tags=["runs"])
_SHOWN = [suffix for suffix in DATA if not suffix.startswith((".vcf", ".confident"))]
# The sandbox gives the page an origin of its own, so its script has no share in the reader's token.
_POLICY = f"{PAGE_POLICY}; sandbox allow-scripts allow-downloads"
_rendering = threading.Lock()  # One at a time bounds the memory; under the GIL it costs no speed.


@router.get("/runs/{run_id}/report", response_class=Response, responses=as_text("text/html"))
def get_report(store: OpenStore, run_id: RunId) -> HTMLResponse:
    with tempfile.TemporaryDirectory(prefix="varmatch-") as folder:
        prefix = Path(folder, "run")
        with store.database.reading() as connection:
            run = read_run(connection, run_id)
            if run.source == OWN:
                blobs.export_files(connection, run_id, prefix, _SHOWN)
            else:
                _write_table(connection, run_id, prefix)
        page = render_report(run.name, prefix)
    return HTMLResponse(page, headers={"Content-Security-Policy": _POLICY})


def render_report(name: str, prefix: Path) -> str:
    try:
        with _rendering:
            return report({name: with_suffix(prefix, EXTENDED)})
    except csv.Error as error:
        raise InputError(f"one of the run's tables is not CSV: {error}", "Compare again") from error


def _write_table(connection: sa.Connection, run_id: int, prefix: Path) -> None:
    rows, titles = queries.run_metrics(connection, run_id, {}), TITLES | COUNTS
    known = [name for name in titles if all(row[name] is not None for row in rows)]
    table = [[row[name] for name in known] for row in (titles, *rows)]
    write_text(prefix, EXTENDED, as_csv(table))
