"""`happy`: hap.py's flags as options of the pipeline."""

import logging
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace

from strata.errors import Code
from strata.tasks import Workers
from varmatch.comparison.inputs import CallFile, Inputs, query_file, read_inputs, truth_file
from varmatch.comparison.pipeline import match_and_count, start_imports
from varmatch.comparison.prepare import Exclusions, Limit
from varmatch.compat.arguments import REMEDIES
from varmatch.compat.happy.counting import HappyWriter, counting_options
from varmatch.compat.happy.flags import GENOTYPES, Happy
from varmatch.compat.happy.regions import derive_regions
from varmatch.options import Matching, PathLike, Running
from varmatch.reporting.details import Details
from varmatch.results.result import Result
from varmatch.results.staging import Staging
from varmatch.vcf.bcf import read_samples
from varmatch.vcf.calls import QUERY, TRUTH
from varmatch.vcf.genome import Genome
from varmatch.vcf.header import EVERY_ALT, some_of
from varmatch.vcf.rewriting import Rewriting


def run_happy(flags: Happy, running: Running) -> Result:
    with Staging(flags.output, (flags.truth, flags.query, flags.reference)) as staging:
        with ExitStack() as resources, Workers(running.threads, running.progress) as workers:
            inputs, details = _read(flags, workers, resources), Details()
            window = flags.window if flags.engine == "xcmp" else None
            writer = HappyWriter(flags, inputs, staging.prefix, workers, window, details)
            writer.write(match_and_count(inputs, [writer.collector], workers), running.command)
        details.write(staging.prefix)
        staging.publish()
        result = Result(flags.output)
    for warning in result.warnings:
        logging.getLogger("varmatch").warning("%s", warning)
    return result


def _read(flags: Happy, workers: Workers, resources: ExitStack) -> Inputs:
    matching, counting = _matching(flags), counting_options(flags)
    start_imports(counting, workers)
    files = [_call_file(flags, matching, side) for side in (TRUTH, QUERY)]
    limits = limits_of(flags)
    inputs = read_inputs(files, flags.reference, matching, counting, workers, resources, limits)
    if not flags.fixchr:
        for calls in inputs.call_sets:
            check_names_agree(inputs.genome, calls.contigs, calls.name)
    regions = derive_regions(inputs, flags.adjust_confident)
    return replace(inputs, regions=regions, notes=[*inputs.notes, *_sample_notes(inputs)])


def limits_of(flags: Happy) -> list[Limit]:
    for path in filter(None, (flags.restrict_regions, flags.target_regions)):
        if not path.lower().endswith((".bed", ".bed.gz", ".bed.bgz")):
            words = "is read as BED, from 0. Under this name, the original would count it from 1"
            logging.getLogger("varmatch").warning("%s %s.", path, words)
    return [
        Limit(bed=flags.restrict_regions),
        Limit(bed=flags.target_regions, pos_only=True),
        Limit(locations=flags.locations, pos_only=True),
    ]


def _matching(flags: Happy) -> Matching:
    return Matching(
        roc=None if flags.roc == "QUAL" else re.sub("^(INFO|FORMAT)=", r"\1.", flags.roc),
        pass_only=flags.pass_only,
        filtered_truth=flags.filtered_truth,
        skip_unusable=flags.skip_unusable,
        decompose=flags.splits,
        local_distance=flags.local_distance,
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


def _sample_notes(inputs: Inputs) -> Iterator[str]:
    """A relative's calls would give plausible, wrong numbers."""
    for calls in inputs.call_sets:
        if calls.sample is not None and len(samples := calls.header.samples) > 1:
            yield (
                f"{calls.name}: of {len(samples):,} samples ({some_of(samples)}) the first,"
                f" {calls.sample}, is compared. To choose another, use `varmatch compare`."
            )


def check_names_agree(genome: Genome, contigs: Iterable[str], source: str) -> None:
    for name, own_name in genome.renaming(contigs).items():
        if name != own_name:
            cause = f"contig {name} is {own_name} in the reference"
            raise Code.INPUTS_DISAGREE.error(cause, "Leave out --no-fixchr", source)
