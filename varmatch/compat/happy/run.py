"""`happy`: hap.py's flags as options of the pipeline, and its tables from the pipeline's."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from strata.errors import Code
from strata.io.manifest import read_manifest
from strata.tasks import Workers
from varmatch.comparison.inputs import CallFile, Inputs, query_file, read_inputs, truth_file
from varmatch.comparison.pipeline import match_and_count, start_imports
from varmatch.comparison.prepare import Exclusions, Limit
from varmatch.comparison.writer import ComparisonWriter
from varmatch.compat.arguments import REMEDIES
from varmatch.compat.happy.filters import SELECTED, FilterRows, SelectedRows
from varmatch.compat.happy.flags import GENOTYPES, Happy
from varmatch.compat.happy.regions import Superloci, derive_regions, is_unused_derived_row
from varmatch.metrics.assessment import Collector, Collectors
from varmatch.metrics.outcomes import FILTERS
from varmatch.metrics.rates import Table
from varmatch.options import Counting, Matching, PathLike, Running
from varmatch.results import tables
from varmatch.results.files import EXTENDED_CSV, VCF, with_suffix
from varmatch.results.result import Result
from varmatch.results.staging import Staging
from varmatch.vcf.bcf import read_samples
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.header import EVERY_ALT, Header, some_of
from varmatch.vcf.rewriting import Rewriting

_NOT_KEPT = {"BS", "Regions", "CALL_WEIGHT", "UNPROVEN", "END"}


def run_happy(flags: Happy, running: Running) -> Result:
    with Staging(flags.output, (flags.truth, flags.query, flags.reference)) as staging:
        prefix = staging.prefix
        with ExitStack() as resources, Workers(running.threads, running.progress) as workers:
            inputs = _read(flags, workers, resources)
            _compare(flags, inputs, prefix, workers, running.command)
        if not flags.write_counts:
            with_suffix(prefix, EXTENDED_CSV).unlink()
        if not flags.write_json:
            with_suffix(prefix, ".metrics.json.gz").unlink()
        if flags.bcf:
            _write_bcf(prefix)
        staging.publish()
        result = Result(flags.output)
    for warning in result.warnings:
        logging.getLogger("varmatch").warning("%s", warning)
    return result


def _read(flags: Happy, workers: Workers, resources: ExitStack) -> Inputs:
    matching, counting = _matching(flags), _counting(flags)
    start_imports(counting, workers)
    files = [_call_file(flags, matching, side) for side in (TRUTH, QUERY)]
    limits = [
        Limit(bed=flags.restrict_regions),
        Limit(bed=flags.target_regions, pos_only=True),
        Limit(locations=flags.locations, pos_only=True),
    ]
    inputs = read_inputs(files, flags.reference, matching, counting, workers, resources, limits)
    if not flags.fixchr:
        _check_names_agree(inputs)
    regions = derive_regions(inputs, flags.adjust_confident)
    return replace(inputs, regions=regions, notes=[*inputs.notes, *_sample_notes(inputs)])


def _compare(
    flags: Happy, inputs: Inputs, prefix: Path, workers: Workers, command: Sequence[str]
) -> None:
    by_filter = FilterRows(inputs.regions.columns, flags.roc_filter)
    selected = SelectedRows(inputs, flags.roc_filter, workers.cancel) if flags.roc_filter else None
    info = _info_lines(calls.header for calls in inputs.call_sets) if flags.preserve_info else None
    others = Collectors(by_filter, selected)
    writer = ComparisonWriter(prefix, inputs, inputs.queries[0], workers, others, info)
    collector: Collector = writer
    if inputs.regions.confident:
        window = flags.window if flags.engine == "xcmp" else None
        collector = Superloci(writer, inputs.regions, window)
    contigs = match_and_count(inputs, [collector], workers)
    table = writer.table(contigs, [*(selected.rows() if selected else ()), *by_filter.rows()])
    filters = (*FILTERS, SELECTED) if selected else FILTERS
    writer.write_run(_as_shown(table, filters, flags.curves), contigs, command, filters)


def _matching(flags: Happy) -> Matching:
    return Matching(
        roc=None if flags.roc == "QUAL" else flags.roc,
        pass_only=flags.pass_only,
        filtered_truth=flags.filtered_truth,
        skip_unusable=flags.skip_unusable,
        decompose=flags.splits,
        local_distance=flags.local_distance,
    )


def _counting(flags: Happy) -> Counting:
    manifest = flags.stratification
    listed = read_manifest(manifest, working_folder_first=True) if manifest else {}
    return Counting(
        confident=flags.confident,
        strata=listed | dict(flags.strata),
        sub_strata=True,
        roc_regions=[name for name in flags.roc_regions if name != "*"],
        roc_delta=flags.roc_delta,
        ci_alpha=flags.ci_alpha if 0 < flags.ci_alpha < 1 else 0,
    )


def _call_file(flags: Happy, matching: Matching, side: int) -> CallFile:
    is_query, gt = side == QUERY, GENOTYPES.get(flags.set_gt or "")
    usual = query_file(flags.query, matching) if is_query else truth_file(flags.truth, matching)
    sample = EVERY_ALT if gt else _first_sample(usual.path)
    reading = replace(
        usual.reading, sample=sample, alleles_only=bool(gt), keep_info=flags.preserve_info
    )
    preprocessed = is_query or flags.preprocess_truth
    is_gvcf = flags.gvcf_both or (flags.gvcf_query if is_query else flags.gvcf_truth)
    exclusions = Exclusions(
        only_filters=flags.filters_only if is_query else (),
        non_ref=is_gvcf or (preprocessed and flags.filter_nonref),
        duplicates=preprocessed and flags.bcftools_norm,
        spare_repeated_truth=not flags.preprocess_truth,
    )
    split = preprocessed and flags.splits
    shift = preprocessed and (flags.leftshift or flags.bcftools_norm)
    rewriting = None
    if split or shift or gt:
        rewriting = Rewriting(split=split, shift=shift, join=True, diploid=True, gt=gt)
    return CallFile(usual.path, reading, exclusions, rewriting, remedies=REMEDIES)


def _first_sample(path: PathLike) -> str | None:
    """None for a pipe, which can be read only once: it must then have a single sample."""
    return next(iter(read_samples(path)), None) if os.path.isfile(path) else None


def _info_lines(headers: Iterable[Header]) -> list[str]:
    """The inputs' INFO keys. A line may have other ALTs than its source, so counts are open."""
    declared: dict[str, tuple[str, str]] = {}
    for header in headers:
        for section, key, _, kind, rest in header.fields:
            if section == "INFO" and kind:
                agrees = declared.get(key, (kind,))[0] == kind
                declared[key] = kind if agrees else "String", rest
    return [
        f"##INFO=<ID={key},Number={0 if kind == 'Flag' else '.'},Type={kind}{rest}"
        for key, (kind, rest) in declared.items()
        if key not in _NOT_KEPT
    ]


def _sample_notes(inputs: Inputs) -> Iterator[str]:
    """A relative's calls would give plausible, wrong numbers."""
    for calls in inputs.call_sets:
        if calls.sample is not None and len(samples := calls.header.samples) > 1:
            yield (
                f"{calls.name}: of {len(samples):,} samples ({some_of(samples)}) the first,"
                f" {calls.sample}, is compared. To choose another, use `varmatch compare`."
            )


def _check_names_agree(inputs: Inputs) -> None:
    for calls in inputs.call_sets:
        for name, own_name in inputs.genome.renaming(calls.contigs).items():
            if name != own_name:
                cause = f"contig {name} is {own_name} in the reference"
                raise Code.INPUTS_DISAGREE.error(cause, "Leave out --no-fixchr", calls.name)


def _as_shown(table: Table, filters: Sequence[str], curves: bool) -> Table:
    """Only the rows of these filters have rates; those of a single FILTER have none."""
    has_rates = np.isin(table["Filter"], filters)
    rates = [name for name in table if name.startswith("METRIC.")]
    table = table | {name: np.where(has_rates, table[name], np.nan) for name in rates}
    return tables.select(table, ~is_unused_derived_row(table) & ((table["QQ"] == "*") | curves))


def _write_bcf(prefix: Path) -> None:
    import pysam.bcftools
    from pysam.utils import SamtoolsError

    source, target = (os.path.abspath(with_suffix(prefix, end)) for end in (VCF, ".bcf"))
    try:
        pysam.bcftools.view("--no-version", "-Ob", "-o", target, source, catch_stdout=False)
        pysam.bcftools.index(target)
    except SamtoolsError as error:
        remedy = "With --preserve-info, the inputs must declare all their INFO keys"
        cause = "the annotated VCF cannot be converted to BCF"
        raise Code.MALFORMED.error(cause, remedy) from error
