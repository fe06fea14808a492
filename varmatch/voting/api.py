"""`consensus`, from its arguments to its files."""

import logging
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from strata.errors import Code
from strata.tasks import Workers
from varmatch.comparison.inputs import CallFile, read_inputs
from varmatch.options import Counting, Matching, PathLike, Progress, Running
from varmatch.results.files import PAGE, with_suffix
from varmatch.results.staging import Staging
from varmatch.results.text import label_files
from varmatch.vcf.header import some_of
from varmatch.vcf.reader import Reading
from varmatch.vcf.skips import PLOIDY_REASONS
from varmatch.voting.election import MOST_INPUTS, Rules
from varmatch.voting.page import render_page
from varmatch.voting.poll import take_poll

T = TypeVar("T")

_log = logging.getLogger("varmatch")
_REMEDIES = {
    "no_genotype": "Inputs vote with their genotypes, so each needs a sample with GT",
    **dict.fromkeys(PLOIDY_REASONS, "Give the inputs' ploidy with --ploidy"),
}
_AGREED, _CONFLICTS = ".agreed.bed", ".conflicts.bed"


@dataclass(frozen=True)
class Consensus:
    """The files of a consensus. `vcf` and `agreed` serve `compare` as its truth and -f."""

    vcf: Path
    agreed: Path
    conflicts: Path
    page: Path
    records: int
    conflict_count: int
    warnings: list[str]


def consensus(
    inputs: Sequence[PathLike] | Mapping[str, PathLike],
    reference: PathLike,
    output: PathLike,
    *,
    min_support: int | None = None,
    prefer: str | None = None,
    callable: Mapping[str, object] | None = None,
    samples: Mapping[str, str] | None = None,
    ploidy: int = 2,
    skip_unusable: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Consensus:
    """Write the calls that most inputs, or `min_support` of them, have in any spelling.

    `prefer`, `callable` and `samples` name an input by its label, or by its file.
    """
    paths = label_files(inputs)
    _check_counts(len(paths), min_support)
    regions, chosen = _by_label(paths, callable or {}), _by_label(paths, samples or {})
    preferred = None if prefer is None else list(paths).index(_label(paths, prefer))
    matching = Matching(ploidy=ploidy, skip_unusable=skip_unusable)
    counting, running = Counting(strata=regions), Running(threads=threads, progress=progress)
    files = [_call_file(name, path, chosen.get(name), matching) for name, path in paths.items()]
    prefix, ending = _split_name(output)
    with (
        Staging(prefix, [*paths.values(), reference, *counting.paths()]) as staging,
        ExitStack() as resources,
        Workers(running.threads, running.progress) as workers,
    ):
        read = read_inputs(files, reference, matching, counting, workers, resources, in_parts=True)
        rules = Rules(matching, min_support, preferred, workers.cancel)
        poll = take_poll(list(paths), read, rules, with_suffix(staging.prefix, ending), workers)
        poll.agreed.write_bed(with_suffix(staging.prefix, _AGREED))
        poll.conflicts.write_bed(with_suffix(staging.prefix, _CONFLICTS))
        with_suffix(staging.prefix, PAGE).write_bytes(render_page(list(paths), rules, poll))
    for warning in poll.warnings:
        _log.warning("%s", warning)
    vcf, agreed, conflicts, page = (
        with_suffix(prefix, own) for own in (ending, _AGREED, _CONFLICTS, PAGE)
    )
    counts = poll.tally.written, len(poll.conflicts)
    return Consensus(vcf, agreed, conflicts, page, *counts, poll.warnings)


def _check_counts(inputs: int, min_support: int | None) -> None:
    if not 2 <= inputs <= MOST_INPUTS:
        cause = f"a consensus cannot be made of {inputs} call set{'s' * (inputs != 1)}"
        raise Code.BAD_OPTION.error(cause, f"Give 2 to {MOST_INPUTS}")
    if min_support is not None and not 1 <= min_support <= inputs:
        cause = f"{inputs} inputs cannot give a support of {min_support}"
        raise Code.BAD_OPTION.error(cause, f"Give --min-support from 1 to {inputs}")


def _label(paths: Mapping[str, PathLike], name: str) -> str:
    if name in paths:
        return name
    found = [own for own, path in paths.items() if name in (os.fspath(path), Path(path).name)]
    if len(found) != 1:
        remedy = f"The inputs are {some_of(list(paths), MOST_INPUTS)}"
        raise Code.NOT_FOUND.error(f"no one input is named {name!r}", remedy)
    return found[0]


def _by_label(paths: Mapping[str, PathLike], named: Mapping[str, T]) -> dict[str, T]:
    labelled: dict[str, T] = {}
    for name, value in named.items():
        if (label := _label(paths, name)) in labelled:
            raise Code.BAD_OPTION.error(f"{name!r} names the input {label} again", "Name it once")
        labelled[label] = value
    return labelled


def _split_name(output: PathLike) -> tuple[str, str]:
    if not (found := re.fullmatch(r"(.+)(\.vcf(?:\.gz)?)", os.fspath(output))):
        cause = "the output is not named as a VCF"
        raise Code.BAD_OPTION.error(cause, "End it with .vcf.gz or .vcf", output)
    return found[1], found[2]


def _call_file(label: str, path: PathLike, sample: str | None, matching: Matching) -> CallFile:
    flag = f"--sample {label}:NAME, with NAME"
    reading = Reading(sample=sample, sample_flag=flag, skip_filtered=True, ploidy=matching.ploidy)
    return CallFile(path, reading, remedies=_REMEDIES)
