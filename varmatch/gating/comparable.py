"""Whether two runs can be compared record by record."""

from collections.abc import Iterator

from strata.errors import Code
from varmatch.results.runinfo import (
    CallSetInfo,
    OptionsInfo,
    ReferenceInfo,
    RegionInfo,
    Runinfo,
    matching_revision,
    ploidy_of,
)
from varmatch.vcf.header import some_of

Source = CallSetInfo | RegionInfo

# The options that change verdicts or counts, and what users call them.
_SETTINGS = {
    "pass_only": "--pass-only",
    "decompose": "--decompose",
    "somatic": "--somatic",
    "filtered_truth": "use of filtered truth records",
    "whole_ref": "treatment of overlapping REFs",
}
_PART = "windows_crc32"
_FROM_TRUTH = "the truth's records"  # The path that runinfo gives a stratum of dense windows.


def check_comparable(run: Runinfo, baseline: Runinfo) -> None:
    """Raises one error that names every difference."""
    if differences := list(_differences(run, baseline)):
        cause = "the run and its baseline cannot be compared, as they differ in "
        remedy = "Make both with the same inputs and flags (`varmatch stratify` changes regions)"
        raise Code.NOT_COMPARABLE.error(cause + "; ".join(differences), remedy)


def _strata(info: Runinfo) -> dict[str, RegionInfo]:
    return {stratum["name"]: stratum for stratum in info["regions"]["strata"]}


def share_rules(run: Runinfo, baseline: Runinfo) -> bool:
    return matching_revision(run) == matching_revision(baseline)


def is_same_file(own: Source, other: Source) -> bool:
    """Of two call sets or regions: whether they were read from the same bytes."""
    return bool(own["sha256"]) and all(own.get(k) == other.get(k) for k in ("sha256", "sample"))


def caveats(run: Runinfo, baseline: Runinfo) -> Iterator[str]:
    """Differences that leave the runs comparable."""
    for name, own, other in (("run", run, baseline), ("baseline", baseline, run)):
        if alone := sorted(_strata(own).keys() - _strata(other).keys()):
            yield f"Only the {name} has these strata, so they are not compared: {some_of(alone)}."
        if unproven := own["clusters"]["unproven"]:
            yield f"In the {name}, {unproven:,} clusters are not proven optimal."
    if not share_rules(run, baseline):
        yield (
            f"The run has revision {matching_revision(run)} of the matching rules, and the baseline"
            f" revision {matching_revision(baseline)}. Changes are counted with both runs' calls"
            " under today's rules; the rates shown are each run's own."
        )
    if run["version"] != baseline["version"]:
        yield f"varmatch {run['version']} made the run, and {baseline['version']} the baseline."


def _differences(run: Runinfo, baseline: Runinfo) -> Iterator[str]:
    same_rules = share_rules(run, baseline)
    if not _is_same_truth(run["truth"], baseline["truth"], same_rules):
        yield f"the truth ({_sources(run['truth'], baseline['truth'])})"
    if detail := _reference_difference(run["reference"], baseline["reference"]):
        yield f"the reference ({detail})"
    ours, theirs = run["regions"], baseline["regions"]
    if not _is_same_region(ours["confident"], theirs["confident"], same_rules):
        yield f"the confident regions ({_sources(ours['confident'], theirs['confident'])})"
    if not _is_same_region(ours["targets"], theirs["targets"], is_fixed=True):
        yield f"the targets ({_sources(ours['targets'], theirs['targets'])})"
    own, other = _strata(run), _strata(baseline)
    shared = sorted(own.keys() & other.keys())
    if changed := [
        name for name in shared if not _is_same_region(own[name], other[name], same_rules)
    ]:
        yield f"the {'stratum' if len(changed) == 1 else 'strata'} {some_of(changed, 12)}"
    if ploidy_of(run) != ploidy_of(baseline):
        yield f"the ploidy ({ploidy_of(run)} against {ploidy_of(baseline)})"
    yield from _option_differences(run["options"], baseline["options"])


def _is_same_truth(own: CallSetInfo, other: CallSetInfo, same_rules: bool) -> bool:
    """Other rules skip other records of one file. Those that both kept are checked later."""
    read = {each.get("rewriting", {}).get("records_read", each["records"]) for each in (own, other)}
    digests_compare = own.get("digest_of") == other.get("digest_of")
    may_be_one_file = len(read) == 1 and (own["skipped"] != other["skipped"] or not digests_compare)
    if same_rules:
        return own["digest"] == other["digest"] or (
            not digests_compare and is_same_file(own, other)
        )
    return own["digest"] == other["digest"] or is_same_file(own, other) or may_be_one_file


def _is_same_region(own: RegionInfo | None, other: RegionInfo | None, is_fixed: bool) -> bool:
    """Dense windows, and the regions that `happy` widens, move with the truth that rules keep."""
    if own is None or other is None:
        return own is other
    same_source = is_same_file(own, other) or own["path"] == other["path"] == _FROM_TRUTH
    return own["digest"] == other["digest"] or (same_source and not is_fixed)


def _option_differences(own: OptionsInfo, other: OptionsInfo) -> Iterator[str]:
    if own["modes"][0] != other["modes"][0]:
        yield f"the mode ({own['modes'][0]} against {other['modes'][0]})"
    for key, words in _SETTINGS.items():
        if bool(own.get(key)) != bool(other.get(key)):
            yield f"{words} (only in the {'run' if own.get(key) else 'baseline'})"


def _sources(own: Source | None, other: Source | None) -> str:
    first, second = (
        "none"
        if not each
        else each["path"] + (f" [{each.get('sample')}]" if "sample" in each else "")
        for each in (own, other)
    )
    return f"{first} has changed" if first == second else f"{first} against {second}"


def _reference_difference(own: ReferenceInfo, other: ReferenceInfo) -> str | None:
    first, second = ({each["name"]: each for each in info["contigs"]} for info in (own, other))
    if alone := sorted(first.keys() ^ second.keys()):
        return f"only one has {some_of(alone)}"
    for key, words in (("length", "the length"), ("crc32", "the bases"), (_PART, "the bases")):
        # A contig without records was never read, and has no checksum.
        known = (name for name in first if key in first[name] and key in second[name])
        if key == _PART:
            known = (
                name for name in list(known) if first[name]["windows"] == second[name]["windows"]
            )
        if changed := [name for name in known if first[name].get(key) != second[name].get(key)]:
            return f"{words} of {some_of(changed)}"
    return None
