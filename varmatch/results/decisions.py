"""The verdicts in a GA4GH-annotated VCF that any tool wrote, by the lines of its records."""

import numpy as np

from strata.errors import Code
from strata.tasks import Workers
from varmatch.arrays import Array, empty, number_keys
from varmatch.native import native
from varmatch.options import PathLike
from varmatch.vcf.bcf import open_vcf
from varmatch.vcf.calls import PASSES, QUERY, TRUTH, Calls
from varmatch.vcf.header import Header, read_header, some_of
from varmatch.vcf.scanner import RowScanner, ScannedBlock

NONE, MATCHED, UNKNOWN = (native.constant(f"VM_BD_{bd}") for bd in ("NONE", "MATCHED", "UNKNOWN"))
_SAMPLES = ["TRUTH", "QUERY"]
_REMEDY = "Give a VCF that hap.py, `varmatch compare` or `rtg vcfeval -m ga4gh` wrote"


class Decisions:
    """A vm_stated for each side of each line."""

    def __init__(self, path: PathLike, workers: Workers) -> None:
        with open_vcf(path) as text:
            header = read_header(text)
            self.samples = _samples(header, text.name)
            self.is_ours = any(line.startswith("##varmatchFormat=") for line in header.lines)
            self._columns = np.array(list(map(header.samples.index, self.samples)), np.int32)
            lines, stated = [np.empty(0, np.int64)], [empty("vm_stated", 0)]
            for chunk, (own, read) in RowScanner(header).read(text, workers, self._read):
                lines.append(chunk.block.rows["line"].copy())
                stated.append(own)
                if read < len(chunk.block):
                    cause = "BD is none of TP, FP, FN, UNK and N"
                    raise Code.MALFORMED.error(cause, _REMEDY, text.name, int(lines[-1][read]))
        self._lines, self._stated = np.concatenate(lines), np.concatenate(stated).reshape(-1, 2)
        if not self._stated["bd"].any() and ("FORMAT", "BD") not in header.declared:
            raise Code.WRONG_FORMAT.error("no record has a decision (BD)", _REMEDY, text.name)

    def _read(self, chunk: ScannedBlock) -> tuple[Array, int]:
        text, rows = chunk.block.text, chunk.block.rows
        stated = empty("vm_stated", 2 * len(rows))
        read = native.call("vm_read_decisions", text, rows, len(rows), self._columns, stated)
        return stated, read

    def of(self, side: int, calls: Calls) -> Array:
        stated: Array = self._stated[np.searchsorted(self._lines, calls.records["line"]), side]
        return stated

    def verdicts(self, truth: Calls, query: Calls) -> list[Array]:
        """A vm_verdict for each record of a batch. Its group is its superlocus."""
        stated = [self.of(TRUTH, truth), self.of(QUERY, query)]
        verdicts, names = [], []
        for calls, own in zip((truth, query), stated, strict=True):
            records, found = calls.records, np.zeros(len(calls), native.dtype("vm_verdict"))
            for key in ("kind", "outbid", "rival"):
                found[key] = own[key]
            found["matched"], found["scorer"] = own["bd"] == MATCHED, -1
            found["passes"] = records["flags"] & PASSES != 0
            found["label"] = np.where(own["label"], own["label"], records["position"] + 1)
            names.append(records["contig"].astype(np.int64) << 32 | found["label"])
            verdicts.append(found)
        groups = np.split(number_keys(np.concatenate(names))[0], [len(truth)])
        for found, own in zip(verdicts, groups, strict=True):
            found["group"] = found["cluster"] = own
        _inherit(verdicts, truth, query, stated[TRUTH]["passes"])
        return verdicts


def _samples(header: Header, name: str) -> list[str]:
    """By their usual names, or else by their order."""
    if set(_SAMPLES) <= set(header.samples):
        return _SAMPLES
    if len(header.samples) != 2:
        cause = f"the samples are {some_of(header.samples) or 'none'}, not TRUTH and QUERY"
        raise Code.BAD_SAMPLE.error(cause, _REMEDY, name)
    return header.samples


def _inherit(verdicts: list[Array], truth: Calls, query: Calls, stated_passes: Array) -> None:
    """A truth TP takes its filters and score from the query, as in hap.py.

    That is from the call on its line, or else from all the calls of its superlocus. Only varmatch's
    files say which calls it needs, and those are taken at their word.
    """
    own, calls = verdicts
    size = len(own) + len(calls)
    is_clean = np.bincount(calls["group"], calls["passes"] == 0, size)[own["group"]] == 0
    lines = query.records["line"].astype(np.int64)
    beside = _lookup(lines, np.arange(len(calls)), truth.records["line"])
    passes = np.where(beside >= 0, np.append(calls["passes"], 0)[beside], is_clean & own["passes"])
    own["passes"] = np.where(stated_passes < 0, passes, (stated_passes > 0) | is_clean)
    scored = np.flatnonzero(calls["matched"] & ~np.isnan(query.records["score"]))
    scored = scored[np.argsort(query.records["score"][scored], kind="stable")]
    scorers = _lookup(lines[scored], scored, truth.records["line"])
    scorers = np.where(scorers >= 0, scorers, _lookup(calls["group"][scored], scored, own["group"]))
    own["scorer"] = np.where(own["matched"] & (stated_passes < 0), scorers, -1)


def _lookup(keys: Array, values: Array, wanted: Array) -> Array:
    """The value of the first equal key, or -1."""
    distinct, firsts = np.unique(keys, return_index=True)
    places = np.searchsorted(distinct, wanted)
    is_found = np.append(distinct, -1)[places] == wanted
    return np.where(is_found, np.append(values[firsts], -1)[places], -1)
