"""Records that cannot be used: how they are counted and named, and how many are too many."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from strata.errors import Code
from strata.io.textfile import decode
from varmatch.native import enum_names, native
from varmatch.options import MAX_PLOIDY

# The last member of each enum counts the others.
SKIP_REASONS, FLAWS = enum_names("vm_skip", "VM_SKIP_")[:-1], enum_names("vm_flaw", "VM_FLAW_")[:-1]
UNREMARKABLE = {"reference_call", "no_call", "no_sequence", "filtered"}
"""The reasons that no message names a line for."""
USE_ALLELES = "Compare alleles instead of genotypes, with --mode UVT, or --somatic for a tumour"
PLOIDY_REASONS = ("polyploid", "other_ploidy")
"""Where the ploidy is 2, and where it is not."""
SHARE_RULE = "the limit is half, or a tenth once there are 10"
_MOST_ALTS = f"{native.constant('VM_MAX_ALTS'):,}"
_LONGEST_QUOTE = 60


class Unusable(NamedTuple):
    """How messages word one reason."""

    words: str
    cause: str
    remedy: str


UNUSABLE = {
    "no_genotype": Unusable("no GT", "there is no GT", USE_ALLELES),
    "bad_genotype": Unusable(
        "a GT that names no ALT",
        "GT {} names an allele that ALT does not have",
        "Fix such records, or pass --skip-bad-genotypes to skip and count them",
    ),
    "malformed_genotype": Unusable(
        "a malformed GT", "GT is {}", "Write genotypes like 0/1, 1|1, ./1 or 1"
    ),
    "polyploid": Unusable(
        "a GT of more than two alleles", "GT {} has more than two alleles", USE_ALLELES
    ),
    "other_ploidy": Unusable(
        "a GT of another ploidy", "GT {} has another ploidy than --ploidy gives", USE_ALLELES
    ),
    "bad_position": Unusable(
        "a malformed POS", "POS is {}", "Write positions in plain digits, up to 2147483647"
    ),
    "bad_ref": Unusable("a malformed REF", "REF is {}", "Write REF as one or more bases"),
    "bad_alt": Unusable(
        "a malformed ALT",
        "ALT is {}",
        "Write each ALT as bases, * or a symbolic allele, with commas between",
    ),
    "too_many_alts": Unusable(
        f"over {_MOST_ALTS} ALTs",
        f"there are over {_MOST_ALTS} ALTs",
        "Drop the ALTs that are not called, with `bcftools view -a`",
    ),
}


class Occurrences(NamedTuple):
    """How often something was met, and the line and quoted value of the first."""

    times: int
    line: int
    value: str

    @property
    def first(self) -> str:
        return f"first at line {self.line}: {self.value}"


def quote(text: memoryview, start: int, length: int) -> str:
    """A slice of the text, short enough for a message."""
    value = decode(bytes(text[start : start + min(length, _LONGEST_QUOTE)]))
    return repr(value + "..." * (length > _LONGEST_QUOTE))


def read_tallies(
    names: list[str], tallies: Iterable[Any], text: memoryview
) -> dict[str, Occurrences]:
    """From an array of vm_tally, those that counted something."""
    pairs = zip(names, tallies, strict=True)
    return {
        name: Occurrences(c.count, c.line, quote(text, c.value.start, c.value.length))
        for name, c in pairs
        if c.count
    }


def add_tallies(
    total: dict[str, Occurrences], later: Mapping[str, Occurrences], lines_before: int
) -> None:
    for name, own in later.items():
        first = total.get(name, Occurrences(0, lines_before + own.line, own.value))
        total[name] = first._replace(times=first.times + own.times)


def is_too_many(count: int, total: int, unseen: int = 0) -> bool:
    """Whether the rest of a file can no longer stand for the whole.

    A few bad records in a small target say little of a file that has more, `unseen`, elsewhere.
    """
    return count > (total + unseen) / 2 or (count >= 10 and count > total / 10)


def ploidy_of_first(tally: Occurrences) -> int | None:
    """That of the first GT that was skipped for its ploidy, unless it is too high to match."""
    ploidy = 1 + sum(map(tally.value.count, "/|"))
    return ploidy if ploidy <= MAX_PLOIDY else None


def _usual_remedy(reason: str, tally: Occurrences) -> str:
    remedy = UNUSABLE[reason].remedy
    if reason in PLOIDY_REASONS and (ploidy := ploidy_of_first(tally)):
        return f"Pass --ploidy {ploidy}, or {remedy[0].lower()}{remedy[1:]}"
    return remedy


def check_share(
    name: str,
    tallies: Mapping[str, Occurrences],
    usable: int,
    tolerated: Collection[str],
    remedies: Mapping[str, str] | None = None,
    unseen: int = 0,
) -> None:
    """Refuse a file with too many unusable calls. `remedies` replace those of `compare`."""
    counted = {key: own for key, own in tallies.items() if key in UNUSABLE and key not in tolerated}
    count = sum(own.times for own in counted.values())
    if not is_too_many(count, count + usable, unseen):
        return
    reason, leading = max(counted.items(), key=lambda item: item[1].times)
    most = f", {leading.times:,} of them in this way" if leading.times < count else ""
    cause = (
        f"{UNUSABLE[reason].cause.format(leading.value)}. With {count:,} of {count + usable:,}"
        f" calls unusable{most}, the counts would mislead ({SHARE_RULE})"
    )
    remedy = (remedies or {}).get(reason) or _usual_remedy(reason, leading)
    remedy += ". To go on without the unusable calls, pass --skip-unusable"
    raise Code.UNUSABLE_RECORDS.error(cause, remedy, name, leading.line)


def unusable_counts(tallies: Mapping[str, Occurrences]) -> Iterator[tuple[int, str]]:
    """For each reason that was met: how often, and its words with the first place."""
    for reason, own in UNUSABLE.items():
        if tally := tallies.get(reason):
            first = tally.first if "{}" in own.cause else f"first at line {tally.line}"
            yield tally.times, f"{own.words} ({first})"


def records(count: int) -> str:
    return f"{count:,} record{'s' * (count != 1)}"
