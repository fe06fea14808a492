"""The further checks that a run from elsewhere must pass: its numbers are counted again."""

from pathlib import Path

import numpy as np

from strata.errors import InputError
from strata.io.compression import GZIP_MAGIC
from strata.io.textfile import TextFile
from varmatch.history.intake.entry import EXTENDED, Entry
from varmatch.history.intake.tables import TITLES, Key, key_of
from varmatch.history.schema import COUNTS
from varmatch.metrics.counts import Counts
from varmatch.metrics.rates import intervals, rates
from varmatch.metrics.regions import FIRST_STRATUM, TARGETED, WHOLE_RUN
from varmatch.results.annotated import open_annotated
from varmatch.results.runinfo import read_runinfo
from varmatch.results.staging import with_suffix
from varmatch.results.tables import read_columns

_REMEDY = "Give the files of one run, as they were written"


def audit(entry: Entry) -> None:
    path = with_suffix(entry.prefix, EXTENDED)
    recounted = _recount(entry.prefix)
    for row in entry.metrics:
        if recounted.get(key_of(row)) != [row[name] for name in COUNTS]:
            cause = f"the counts of {' '.join(key_of(row))} are not those of the annotated VCF"
            raise InputError(cause, _REMEDY, path)
    _check_written_rates(entry, path)


def _recount(prefix: Path) -> dict[Key, list[int]]:
    _check_is_vcf(with_suffix(prefix, ".vcf.gz"))
    with open_annotated(prefix, read_runinfo(prefix)) as run:
        counts = Counts(FIRST_STRATUM + len(run.columns))
        for batch in run.batches:
            counts.add(counts.measure(run.assess(batch)))
    rows: dict[Key, list[int]] = {}
    for table in counts.rows({WHOLE_RUN: TARGETED} | run.columns):
        keys = zip(*(table[title].tolist() for title in TITLES.values()), strict=True)
        values = zip(*(table[title].tolist() for title in COUNTS.values()), strict=True)
        rows.update(zip(keys, map(list, values), strict=True))
    return rows


def _check_is_vcf(path: Path) -> None:
    """The readers of inputs would take other formats too, such as BCF."""
    with open(path, "rb") as raw, TextFile(path) as text:
        if raw.read(2) != GZIP_MAGIC or text.peek(16) != b"##fileformat=VCF" or text.is_recoded:
            raise InputError("this is not a compressed VCF", _REMEDY, path)


def _check_written_rates(entry: Entry, path: Path) -> None:
    """The store works its rates out, but a report shows those of the file."""
    columns = read_columns(path)
    if not columns.keys() >= set(COUNTS.values()) or len(columns["FP.gt"]) != len(entry.metrics):
        raise InputError("varmatch did not write this table", _REMEDY, path)
    counts = {title: np.array(columns[title], float) for title in COUNTS.values()}
    alpha = read_runinfo(entry.prefix)["options"]["ci_alpha"]
    for title, exact in (rates(counts) | (intervals(counts, alpha) if alpha else {})).items():
        written = np.array(columns.get(title, np.inf), float)
        if not np.allclose(written, exact, rtol=0, atol=1e-5, equal_nan=True):
            raise InputError(f"{title} does not follow from the counts", _REMEDY, path)
