"""`sompy`: som.py's flags as options of the pipeline, and its files from a collector."""

import logging
import os
import shlex
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from strata.errors import Code
from strata.io.atomic import check_outputs
from strata.io.bed import RegionFile, parse_locations
from strata.io.textfile import TextFile
from strata.regions import RegionSet
from strata.tasks import Workers
from varmatch.arrays import Array
from varmatch.comparison import checks
from varmatch.comparison.inputs import CallFile, Inputs, query_file, read_inputs, truth_file
from varmatch.comparison.pipeline import match_and_count
from varmatch.comparison.prepare import Exclusions
from varmatch.compat.arguments import REMEDIES, VERSION
from varmatch.compat.happy.flags import Happy
from varmatch.compat.happy.run import limits_of
from varmatch.compat.regions import read_region
from varmatch.compat.sompy import tables
from varmatch.compat.sompy.flags import TUMOUR_FEATURES, USUAL_TRUTH_FEATURE
from varmatch.compat.sompy.tags import FN, TP, Areas, Tagger, feature_titles
from varmatch.metrics.rates import Table
from varmatch.metrics.regions import Region
from varmatch.options import VAF, Counting, Matching, Running
from varmatch.results.files import EXTENDED_CSV, SUMMARY_CSV, with_suffix
from varmatch.results.staging import Staging
from varmatch.vcf.bcf import Rereadable, open_vcf
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.genome import Genome
from varmatch.vcf.header import EVERY_ALT, Header, read_header
from varmatch.vcf.skips import records as count_of_records
from varmatch.vcf.tumour import find_tumour
from varmatch.vcf.values import Values


def run_sompy(flags: Happy, running: Running) -> Table:
    """Write the files, and return the table of stats.csv."""
    matching = Matching(
        modes=("UVT",), pass_only=not flags.include_nonpass, skip_unusable=flags.skip_unusable
    )
    with Staging(flags.output) as staging:
        with ExitStack() as resources, Workers(running.threads, running.progress) as workers:
            files = [_call_file(flags, matching, side, resources) for side in (TRUTH, QUERY)]
            options = matching, Counting(ci_alpha=0), workers, resources, limits_of(flags)
            inputs = read_inputs(files, flags.reference, *options)
            areas, notes = _read_areas(flags, inputs.genome)
            tagger = Tagger(flags, areas)
            match_and_count(inputs, [tagger], workers)
        records = tagger.records
        table = tables.stats_table(records, flags, _region_size(flags, inputs, areas))
        texts = dict(_files(flags, tagger, table, running))
        sources = flags.truth, flags.query, flags.false_positives, *flags.ambiguous
        check_outputs([with_suffix(flags.output, suffix) for suffix in texts], sources)
        for suffix, text in texts.items():
            with_suffix(staging.prefix, suffix).write_text(text, "utf-8")
    for note in (*inputs.warnings(inputs.queries[0]), *notes, *_notes(flags, inputs, records)):
        logging.getLogger("varmatch").warning("%s", note)
    return table


def _call_file(flags: Happy, matching: Matching, side: int, resources: ExitStack) -> CallFile:
    """Every ALT is a call, whatever the genotypes. A sample gives only the allele fraction."""
    path = Rereadable((flags.truth, flags.query)[side], resources)
    reading = (truth_file, query_file)[side](path, matching).reading
    reading = replace(reading, sample=EVERY_ALT, score="QUAL")
    if flags.feature_table:
        with open_vcf(path) as text:
            header = read_header(text)
        values = Values(side, [VAF], _field((flags.af_truth, flags.af_query)[side], header))
        sample = _tumour(header, flags.feature_table if side == QUERY else "")
        reading = replace(reading, sample=sample, every_alt=True, values=values)
    normalizes = flags.normalize_all or (flags.normalize_truth, flags.normalize_query)[side]
    return CallFile(path, reading, Exclusions(duplicates=normalizes), remedies=REMEDIES)


def _field(feature: str, header: Header) -> str | None:
    """None stands for the usual sources of an allele fraction."""
    key = feature.removeprefix("I.")
    is_absent = feature == USUAL_TRUTH_FEATURE and ("INFO", key) not in header.declared
    return None if feature in TUMOUR_FEATURES or is_absent else f"INFO.{key}"


def _tumour(header: Header, feature_table: str) -> str:
    """Strelka and VarScan write the normal first."""
    is_last = len(header.samples) == 1 or "strelka" in feature_table or "varscan" in feature_table
    return find_tumour(header) or (header.samples[-1] if is_last and header.samples else EVERY_ALT)


def _read_areas(flags: Happy, genome: Genome) -> tuple[Areas, list[str]]:
    false, ambiguous = [], []
    notes: list[str] = []
    if flags.false_positives:
        region, notes = read_region("FP", flags.false_positives, genome)
        false.append(region)
    for path in flags.ambiguous:
        region, more_notes = read_region("AMBI", path, genome)
        labelled = RegionSet.from_intervals(_labelled(path, ("FP", "fp")[: 1 + flags.ambi_fp]))
        false.append(Region.place("FP", RegionFile(labelled, {}, path, None), genome))
        ambiguous.append(region)
        notes += more_notes
    return Areas(false, ambiguous), notes


def _labelled(path: str, labels: tuple[str, ...]) -> Iterator[tuple[str, int, int]]:
    """Of a BED that has been checked, the intervals with one of these in their fifth column."""
    if not os.path.isfile(path):
        cause = "ambiguous regions are read twice, so they cannot come from a pipe"
        raise Code.UNSUPPORTED.error(cause, "Give a file", path)
    with TextFile(path) as file:
        for cells in (line.replace(";", " ").replace(",", " ").split() for _, line in file.lines()):
            if len(cells) > 4 and cells[4] in labels and (cells[1] + cells[2]).isdigit():
                yield cells[0], int(cells[1]), int(cells[2])


def _region_size(flags: Happy, inputs: Inputs, areas: Areas) -> int:
    """That of the FP regions, or else of the contigs with truth; with -l, of its part of those."""
    if flags.fp_region_size is not None:
        return int(flags.fp_region_size)
    genome = inputs.genome
    within = RegionSet.from_lengths(genome.lengths)
    if flags.locations:
        located = parse_locations(flags.locations, genome.lengths)
        within = located.renamed(genome.renaming(located.contigs)).clip(genome.lengths)
    false = RegionSet.from_intervals([]).union(*(own.intervals for own in areas.false))
    if false.size or flags.locations:
        return false.overlap_size(within) if false.size else within.size
    names = set(genome.renaming(inputs.truth.calls.contigs).values())
    return sum(genome.lengths[name] for name in names)


def _files(
    flags: Happy, tagger: Tagger, table: Table, running: Running
) -> Iterator[tuple[str, str]]:
    """Each suffix with its text."""
    origin = {"sompyversion": f"som.py-{VERSION}", "sompycmd": shlex.join(running.command)}
    columns = {name: np.full(len(table["type"]), text) for name, text in origin.items()}
    yield ".stats.csv", tables.table_text(table | columns)
    yield ".metrics.json", tables.metrics_text(table, running.command)
    if flags.feature_table:
        rows = ([number, *row] for number, row in enumerate(tagger.features))
        yield ".features.csv", tables.csv_text(["", *feature_titles(flags)], rows)
    if flags.happy_stats:
        yield SUMMARY_CSV, tables.table_text(tables.happy_table(tagger.records, flags, False))
    if flags.happy_stats and flags.bin_afs:
        yield EXTENDED_CSV, tables.table_text(tables.happy_table(tagger.records, flags, True))


def _notes(flags: Happy, inputs: Inputs, records: Array) -> Iterator[str]:
    for side, calls in enumerate(inputs.call_sets):
        own = records[records["is_query"] == side]
        if not len(own):
            why = checks.why_unassessed(calls.skipped, ("set FILTER to PASS", "pass -P")[side])
            yield f"{calls.name}: no record was assessed. {why}"
        binned = own[(own["tag"] != TP) | (side == TRUTH)]
        lost = binned[~((binned["fraction"] >= 0) & (binned["fraction"] < flags.edges[-1]))]
        if flags.bin_afs and len(lost):
            feature = (flags.af_truth, flags.af_query)[side]
            effect = " The bins' recall is too high." if (lost["tag"] == FN).any() else ""
            yield (
                f"{calls.name}: no bin holds {count_of_records(len(lost))} whose {feature} is"
                f" absent or not from 0 to 1 (see --af-{('truth', 'query')[side]}).{effect}"
            )
