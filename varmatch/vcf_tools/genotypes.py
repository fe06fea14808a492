"""Reads the genotypes of many samples in one pass, with the strata that each call lies in."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property, partial
from typing import IO, Any, NamedTuple

import numpy as np

from strata.errors import Code
from strata.io.atomic import check_outputs, open_output
from strata.io.fasta import ContigResolver
from strata.io.manifest import read_manifest
from strata.regions import MAX_LENGTH
from strata.stored import start_reading
from strata.tasks import Workers
from varmatch.arrays import Array, empty
from varmatch.comparison import checks
from varmatch.metrics.regions import Region, Regions, check_names, new_masks
from varmatch.native import native
from varmatch.options import PathLike, Running
from varmatch.results.text import as_csv
from varmatch.vcf import skips
from varmatch.vcf.bcf import open_vcf
from varmatch.vcf.calls import Calls
from varmatch.vcf.genome import Batch, Genome
from varmatch.vcf.header import read_header, some_of
from varmatch.vcf.scanner import RowScanner, ScannedBlock, lacks_final_newline

_log = logging.getLogger("varmatch")
_MOST_COUNTS = 2**28
_REMEDIES = {"polyploid": "Mendelian errors are counted for haploid and diploid calls only"}


def _stratum_sources(manifest: PathLike | None, named: Mapping[str, object]) -> dict[str, object]:
    listed: dict[str, object] = {} if manifest is None else dict(read_manifest(manifest))
    sources = [(name.removeprefix("="), bed) for name, bed in (listed | dict(named)).items()]
    check_names([name for name, _ in sources])
    return dict(sources)


class StratumMasks:
    """With no reference to name the contigs, the strata's own names stand in."""

    def __init__(self, sources: Mapping[str, object], workers: Workers) -> None:
        files = start_reading(sources, workers)()
        names: list[str] = []
        resolve = ContigResolver(names).resolve
        for file in files.values():
            if new := [name for name in file.regions.contigs if resolve(name) is None]:
                names += new
                resolve = ContigResolver(names).resolve
        # The last contig has no intervals, and stands for all that the strata lack.
        self._genome = Genome([*names, ""], [MAX_LENGTH] * (len(names) + 1), "the strata")
        placed = [Region.place(name, file, self._genome) for name, file in files.items()]
        self._regions = Regions(None, None, placed)
        self.subsets = self._regions.subsets

    def new_counts(self, owners: int, each: int) -> Array:
        """Zeros, by mask column."""
        if self._regions.columns * owners * each > _MOST_COUNTS:
            cause = f"{owners:,} samples in {len(self.subsets):,} strata are too many to count"
            raise Code.TOO_LARGE.error(cause, "Choose fewer of either, and run again for the rest")
        return np.zeros((self._regions.columns, owners, each), np.int64)

    def mark(self, names: Sequence[str], contigs: Array, shapes: Array) -> Array:
        """A row of mask words for each shape. `contigs` holds places in `names`."""
        masks = new_masks(len(shapes), self._regions.columns)
        if not self._regions.strata:
            masks[:, 0] = sum(1 << column for column in self.subsets.values())
            return masks
        order = np.argsort(contigs.astype(np.int64) << 32 | shapes["start"], kind="stable")
        records = empty("vm_record", len(shapes))
        records["contig"] = contigs[order]
        numbers = np.array([-1 if n is None else n for n in map(self._genome.number, names)], int)
        batch = Batch(list(names), numbers, np.full(len(names), MAX_LENGTH), {})
        masks[order] = self._regions.mark(batch, Calls(records, empty("char", 0)), shapes[order])
        return masks

    def check(self, source: str, contigs: list[str]) -> None:
        """Some strata may lack the file's contigs, but not all of them."""
        if names := self._genome.names[:-1]:
            genome = Genome(names, [MAX_LENGTH] * len(names), self._genome.source)
            checks.check_overlap(genome, {source: contigs})
            renamed = [f"{a} as {b}" for a, b in genome.renaming(contigs).items() if a != b]
            if renamed:
                _log.warning(f"{source}: in the strata, read {some_of(renamed, 3)}.")


@dataclass(frozen=True)
class Genotypes:
    """Of one chunk. `call_of[row, sample]` is a place in `calls` and in `masks`."""

    call_of: Array
    calls: Array
    masks: Array
    struct: Any


def _genotypes(options: Any, strata: StratumMasks, chunk: ScannedBlock) -> Genotypes:
    text, rows = chunk.block.text, chunk.block.rows
    call_of = np.empty((len(rows), options.chosen), np.int32)
    calls, shapes = empty("vm_call", call_of.size), empty("vm_shape", call_of.size)
    stats = empty("uint8_t", 4 * call_of.size + len(text))
    out = native.struct("vm_genotypes", call_of=call_of, calls=calls, shapes=shapes, stats=stats)
    native.call("vm_read_genotypes", options, text, rows, len(rows), out)
    calls, shapes = calls[: out.call_count], shapes[: out.call_count]
    masks = strata.mark(chunk.contigs, rows["contig"][calls["row"]], shapes)
    return Genotypes(call_of, calls, masks, out)


class GenotypeRules(NamedTuple):
    """Which genotypes count, and how many may be unusable."""

    pass_only: bool
    skip_bad_genotypes: bool
    skip_unusable: bool
    at_most_diploid: bool = False


class GenotypeReader:
    """What `stats` and `mendelian` open, until `resources` ends: outputs, the VCF and threads."""

    def __init__(
        self,
        resources: ExitStack,
        inputs: tuple[PathLike, *tuple[object, ...]],
        outputs: Sequence[PathLike | None],
        strata: tuple[PathLike | None, Mapping[str, object] | None],
        running: Running,
    ) -> None:
        """The VCF is the first of the `inputs`. `strata` are a manifest and regions by name."""
        self._sources = _stratum_sources(strata[0], strata[1] or {})
        check_outputs(outputs, [*inputs, strata[0], *self._sources.values()])
        enter = resources.enter_context
        self.outputs = [None if path is None else enter(open_output(path)) for path in outputs]
        self.file = enter(open_vcf(inputs[0]))
        self._workers = enter(Workers(running.threads, running.progress))
        self.header = read_header(self.file)

    @cached_property
    def strata(self) -> StratumMasks:
        return StratumMasks(self._sources, self._workers)

    def read(
        self, samples: Sequence[int] | None, rules: GenotypeRules, without_gt: str
    ) -> Iterator[tuple[ScannedBlock, Genotypes]]:
        """`samples` are distinct places among the file's; None is one that calls every ALT.

        `without_gt` is the remedy for a file that has no genotypes.
        """
        places = np.full(len(self.header.samples), -1, np.int32)
        places[list(samples or ())] = np.arange(len(samples or ()))
        options = native.struct(
            "vm_sampling",
            places=places,
            chosen=1 if samples is None else len(samples),
            every_alt=samples is None,
            pass_only=rules.pass_only,
            at_most_diploid=rules.at_most_diploid,
        )
        contigs: dict[str, None] = {}
        unusable: dict[str, skips.Occurrences] = {}
        with_gt = usable = 0
        work = partial(_genotypes, options, self.strata)
        scanner = RowScanner(self.header, needs_samples=samples is not None)
        for chunk, own in scanner.read(self.file, self._workers, work):
            contigs.update(dict.fromkeys(chunk.contigs))
            with_gt, usable = with_gt + own.struct.rows_with_gt, usable + own.struct.alt_genotypes
            text = chunk.block.text.data
            found = skips.read_tallies(skips.SKIP_REASONS, own.struct.unusable, text)
            skips.add_tallies(unusable, found, chunk.lines_before)
            yield chunk, own
        if contigs and samples and not with_gt:
            cause = "the records have no genotypes"
            raise Code.UNUSABLE_RECORDS.error(cause, without_gt, self.file.name)
        self.strata.check(self.file.name, list(contigs))
        if not rules.skip_unusable:
            tolerated = ["bad_genotype"] * rules.skip_bad_genotypes
            skips.check_share(self.file.name, unusable, usable, tolerated, _REMEDIES)
        if lacks_final_newline(self.file):
            _log.warning(checks.newline_note(self.file.name))
        for count, words in skips.unusable_counts(unusable):
            _log.warning(f"{self.file.name}: calls with {words}, read as missing: {count:,}.")


def write_rows(file: IO[bytes], rows: Iterable[Sequence[object]]) -> None:
    file.write(as_csv(rows).encode())
    file.flush()
