"""Reads an annotated VCF as plain text, and checks its matching by replaying it."""

import gc
import gzip
from collections import defaultdict
from contextlib import contextmanager
from itertools import product
from typing import NamedTuple

from tests.support.edits import (
    Record,
    alleles,
    called,
    can_pair,
    clashing,
    copies,
    edit_of,
    genotypes,
    places,
    split_at_sync_points,
)

TRUTH, QUERY = 0, 1


class Verdict(NamedTuple):
    contig: str
    side: int
    record: Record
    info: dict
    sample: dict
    """The side's FORMAT fields."""

    @property
    def is_tp(self):
        return self.sample["BD"] == "TP"

    @property
    def is_outbid(self):
        return self.sample.get("BF", ".") != "."

    @property
    def regions(self):
        return set(filter(None, self.info.get("Regions", "").split(",")))


@contextmanager
def _no_collection():
    """The collector would walk the growing heap of verdicts again and again."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@_no_collection()
def read_verdicts(path):
    """Of varmatch's annotated VCF, or hap.py's."""
    verdicts = []
    with gzip.open(path, "rt") as file:
        rows = [line.rstrip("\n").split("\t") for line in file if not line.startswith("#")]
    for contig, pos, _, ref, alt, _, filters, tags, keys, *samples in rows:
        info = dict(tag.partition("=")[::2] for tag in tags.split(";"))
        for side, text in enumerate(samples):
            if "NOCALL" not in text:
                sample = dict(zip(keys.split(":"), text.split(":"), strict=False))
                own = filters if side == QUERY else "PASS"
                record = Record(int(pos), ref, alt, sample["GT"], filter=own)
                verdicts.append(Verdict(contig, side, record, info, sample))
    return verdicts


def read_fasta(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        entries = [entry.partition("\n") for entry in file.read().split(">")[1:]]
    return {title.split()[0]: "".join(bases.split()).upper() for title, _, bases in entries}


def grouped(items, key):
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def by_contig(verdicts):
    return grouped(verdicts, lambda verdict: verdict.contig)


def matched(verdicts):
    """The TP records of the truth and of the query."""
    return [[own.record for own in verdicts if own.is_tp and own.side == side] for side in (0, 1)]


def check_run(result, reference, checked=None):
    """The verdicts of a run without regions, once they are checked. `reference` is a FASTA.

    Runs of the same inputs may share a set, `checked`, so that each matching is replayed once.
    """
    contigs, verdicts = read_fasta(reference), read_verdicts(result.path(".vcf.gz"))
    options = result.runinfo["options"]
    ploidy = options["ploidy"] if options["modes"][0][1] == "G" else None
    with _no_collection():
        for contig, own in by_contig(verdicts).items():
            if checked is not None:
                if (matching := (ploidy, *map(_as_replayed, own))) in checked:
                    continue
                checked.add(matching)
            try:
                check_contig(contigs[contig], own, ploidy, options["somatic"])
            except AssertionError as error:
                error.add_note(f"on contig {contig}")
                raise
    return verdicts


def _as_replayed(verdict):
    return *verdict[:3], verdict.info["BS"], *map(verdict.sample.get, ("BD", "BH", "BO"))


def check_contig(reference, verdicts, ploidy=2, somatic=False):
    """The TPs spell the same in the reported reading, and BS changes at each sync point.

    `ploidy` is None in allele modes.
    """
    tps = [verdict for verdict in verdicts if verdict.is_tp]
    files = [[own.record for own in verdicts if own.side == side] for side in (TRUTH, QUERY)]
    width = ploidy or max((own.sample["BH"].count("|") + 1 for own in tps), default=1)
    placed = [
        (own.side, _placement(own, files[own.side], ploidy, width), own.info["BS"])
        for own in tps
        if own.sample["BH"] != "."
    ]
    groups = split_at_sync_points(reference, placed)
    assert groups is not None, "the haplotypes differ"
    for group in groups:
        assert {side for side, _, _ in group} == {TRUTH, QUERY}, f"one-sided: {group}"
        assert len({name for _, _, name in group}) == 1, f"cut where it is not in sync: {group}"
    assert len({group[0][2] for group in groups}) == len(groups), "two groups share a name"
    if any(own.sample["BH"] == "." for own in tps):
        _check_unreplayed(reference, tps, files, ploidy, somatic)


def _placement(verdict, file, ploidy, width):
    record = verdict.record
    numbers = [int(text) for text in verdict.sample["BH"].split("|")]
    assert len(numbers) == (ploidy or len(numbers)), f"BH has another ploidy: {verdict}"
    numbers += [0] * (width - len(numbers))
    shifts = [*map(int, verdict.sample.get("BO", "0").split(",")), *[0] * width][:width]
    if ploidy and not any(shifts):  # Most are as written, which needs no list of readings.
        edits = tuple(edit_of(record, number) for number in numbers)
        if sorted(filter(None, called(record, ploidy))) == sorted(filter(None, edits)):
            return edits
    chosen = [places(record, number) for number in numbers]
    edits = tuple(own[-1 - shift] for own, shift in zip(chosen, shifts, strict=True))
    if ploidy:
        assert edits in genotypes(record, file, ploidy), f"BH is not the genotype: {verdict}"
    else:
        assert any(edits) and set(chosen) <= {*alleles(record), (None,)}, f"not called: {verdict}"
    return edits


def _check_unreplayed(reference, tps, files, ploidy, somatic):
    """A TP that is not replayed has a partner in its group, for which no haplotype has room."""
    names = {own.info["BS"] for own in tps if own.sample["BH"] == "."}
    tps = [own for own in tps if own.info["BS"] in names]
    wanted = {own.record for own in tps}
    files = [_touching(file, wanted) for file in files]
    clashes = [clashing(file, ploidy) for file in files]

    def are_partners(pair):
        records = [own.record for own in sorted(pair, key=lambda own: own.side)]
        if ploidy and alleles(records[0]) == alleles(records[1]):
            allele = alleles(records[0])[0]
            counts = list(map(copies, records, [allele] * 2, files, [ploidy] * 2))
            if counts[0] != counts[1] and ploidy in counts[0] & counts[1]:
                return True  # The floor: twins, of which one is haploid under a deletion.
        return any(
            can_pair(reference, records, chosen, files, clashes, ploidy, somatic)
            for chosen in product(*map(alleles, records))
        )

    for group in grouped(tps, lambda own: own.info["BS"]).values():
        for own in group:
            others = (other for other in group if other.side != own.side)
            if own.sample["BH"] == ".":
                assert any(are_partners((own, other)) for other in others), f"no partner: {own}"


def _touching(records, wanted):
    """Those that a chain of touching REFs connects with a wanted one."""
    runs, reach = [], -1
    for record in sorted(records, key=lambda own: own.pos):
        if record.pos > reach:
            runs.append([])
        runs[-1].append(record)
        reach = max(reach, record.pos + len(record.ref))
    return [record for run in runs if not wanted.isdisjoint(run) for record in run]
