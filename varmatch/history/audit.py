"""The further checks that a run from elsewhere must pass: its numbers are counted again."""

from pathlib import Path

import numpy as np

from strata.errors import Code
from strata.io.compression import GZIP_MAGIC
from strata.io.textfile import TextFile
from varmatch.history.intake import Entry
from varmatch.history.metric_rows import key_of
from varmatch.history.schema import COUNTS
from varmatch.metrics.counts import Counts
from varmatch.metrics.rates import intervals, rates
from varmatch.metrics.regions import FIRST_STRATUM, TARGETED, WHOLE_RUN
from varmatch.results.annotated import open_annotated
from varmatch.results.files import EXTENDED_CSV, UNCHANGED_FILES, VCF, with_suffix
from varmatch.results.runinfo import Runinfo, read_runinfo
from varmatch.results.tables import KEY_TITLES, read_columns


def audit(entry: Entry) -> None:
    path, info = with_suffix(entry.prefix, EXTENDED_CSV), read_runinfo(entry.prefix)
    recounted = _recount(entry.prefix, info)
    for row in entry.metrics:
        if recounted.get(key_of(row)) != [row[name] for name in COUNTS]:
            cause = f"the counts of {' '.join(key_of(row))} are not those of the annotated VCF"
            raise Code.DAMAGED.error(cause, UNCHANGED_FILES, path)
    _check_written_rates(path, len(entry.metrics), info["options"]["ci_alpha"])


def _recount(prefix: Path, info: Runinfo) -> dict[tuple[str, ...], list[int]]:
    _check_is_vcf(with_suffix(prefix, VCF))
    with open_annotated(prefix, info) as run:
        counts = Counts(FIRST_STRATUM + len(run.columns))
        for batch in run.batches:
            counts.add(counts.measure(run.assess(batch)))
    rows: dict[tuple[str, ...], list[int]] = {}
    for table in counts.rows({WHOLE_RUN: TARGETED} | run.columns):
        keys = zip(*(table[title].tolist() for title in KEY_TITLES), strict=True)
        values = zip(*(table[title].tolist() for title in COUNTS.values()), strict=True)
        rows.update(zip(keys, map(list, values), strict=True))
    return rows


def _check_is_vcf(path: Path) -> None:
    """The readers of inputs would take other formats too, such as BCF."""
    with open(path, "rb") as raw, TextFile(path) as text:
        if raw.read(2) != GZIP_MAGIC or text.peek(16) != b"##fileformat=VCF" or text.is_recoded:
            raise Code.WRONG_FORMAT.error("this is not a compressed VCF", UNCHANGED_FILES, path)


def _check_written_rates(path: Path, rows: int, alpha: float) -> None:
    """The store works its rates out, but a report shows those of the file."""
    columns = read_columns(path)
    if not columns.keys() >= set(COUNTS.values()) or len(columns["FP.gt"]) != rows:
        raise Code.WRONG_FORMAT.error("varmatch did not write this table", UNCHANGED_FILES, path)
    counts = {title: np.array(columns[title], float) for title in COUNTS.values()}
    for title, exact in (rates(counts) | (intervals(counts, alpha) if alpha else {})).items():
        written = np.array(columns.get(title, np.inf), float)
        if not np.allclose(written, exact, rtol=0, atol=1e-5, equal_nan=True):
            cause = f"{title} does not follow from the counts"
            raise Code.DAMAGED.error(cause, UNCHANGED_FILES, path)
