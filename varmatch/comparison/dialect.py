"""The points at which a front end may depart from `compare`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from varmatch.arrays import Array
from varmatch.metrics.assessment import Assessment
from varmatch.metrics.rates import Table
from varmatch.options import Matching, PathLike, is_allele_mode
from varmatch.results.tables import write_tables
from varmatch.vcf.calls import QUERY, Calls
from varmatch.vcf.genome import Batch
from varmatch.vcf.reader import CallSet, Reading
from varmatch.vcf.rewriting import Rewriting

if TYPE_CHECKING:
    from varmatch.comparison.inputs import Inputs
    from varmatch.comparison.prepare import Prepared

Reader = Callable[[PathLike, Reading], CallSet]
Matcher = Callable[[Calls, Calls], tuple[Array, Array]]


class Dialect:
    """In the order of a run. Those that take a batch, or its records, run on any thread."""

    tolerated: Sequence[str] = ()
    """Reasons for which any share of a file may be unusable."""

    def read(self, side: int, read: Reader, path: PathLike, usual: Reading) -> CallSet:
        return read(path, usual)

    def begin(self, inputs: Inputs) -> Inputs:
        """Once all is read: the place to check the inputs and to change the regions."""
        return inputs

    def info_lines(self) -> Sequence[str] | None:
        """Header lines for the inputs' own INFO, if the annotated VCF is to keep it."""
        return None

    def exclusions(
        self, side: int, batch: Batch, sequences: Any, records: Prepared
    ) -> Iterable[tuple[str, Array]]:
        """Reasons to leave records out before matching, each with a flag for every record."""
        return ()

    def rewriting(self, side: int, matching: Matching) -> Rewriting | None:
        diploid = not any(map(is_allele_mode, matching.modes))
        return Rewriting(diploid=diploid) if side == QUERY and matching.decompose else None

    def match(self, matcher: Matcher, truth: Calls, query: Calls) -> tuple[Array, Array]:
        return matcher(truth, query)

    def revise(self, assessment: Assessment) -> Assessment:
        """Before any collector sees it: the place for strata that follow from the matching."""
        return assessment

    def write_tables(self, prefix: Path, counts: Table, lay_out: Callable[[Table], Table]) -> Table:
        """Returns the table with every row."""
        table = lay_out(counts)
        write_tables(prefix, table)
        return table


PLAIN = Dialect()
