"""Reads a VCF or BCF into a CallSet."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from strata.errors import InputError
from strata.textfile import TextFile
from varmatch.inputs.bcf import open_vcf
from varmatch.inputs.callset import CallSet
from varmatch.inputs.header import FIXED_COLUMNS, Header, choose_sample, read_header
from varmatch.inputs.skips import USE_ALLELES
from varmatch.inputs.spill import Spill
from varmatch.inputs.tokenizer import Tokenizer
from varmatch.native import native


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What to take from a file."""

    sample: str | None = None
    sample_flag: str = "--sample"
    """How messages name the option that chooses the sample."""
    score: str | None = None
    """QUAL, INFO.X, FORMAT.X or a bare X; None reads no score."""
    alleles_only: bool = False
    skip_filtered: bool = False
    as_vcfeval: bool = False
    """A filter beside PASS fails, one long allele skips its record, and no record needs a GT."""
    keep_info: bool = False
    annotated: bool = False


def read_vcf(
    path: str | os.PathLike[str],
    reading: Reading,
    spill: Spill,
    pool: Executor | None = None,
    ahead: int = 8,
    on_lines: Callable[[int], None] = lambda count: None,
) -> CallSet:
    with open_vcf(path) as (text, stored):
        header = read_header(text)
        calls = CallSet(text.name, header, spill)
        sample = choose_sample(header, reading.sample, text.name, reading.sample_flag)
        calls.sample = None if sample is None else header.samples[sample]
        calls.score_field = _qualified(reading.score or "QUAL", header)
        tokenizer = Tokenizer(
            spill,
            columns=header.columns,
            sample=-1 if sample is None else sample,
            alleles_only=reading.alleles_only,
            skip_filtered=reading.skip_filtered,
            as_vcfeval=reading.as_vcfeval,
            keep_info=reading.keep_info,
            annotated=reading.annotated,
            **(_score_options(calls.score_field) if reading.score else {}),
        )
        for chunk in text.map_chunks(tokenizer, pool, ahead):
            calls.add(chunk)
            on_lines(chunk.line_count)
        calls.sha256 = stored.sha256
        calls.lacks_final_newline = check_end(text, header, calls.line_count)
    if calls.skipped["no_genotype"] and not calls.kept and not reading.as_vcfeval:
        line = calls.first_skipped["no_genotype"]
        raise InputError("the records have no genotypes", USE_ALLELES, calls.name, line)
    return calls


def check_end(file: TextFile, header: Header, lines: int) -> bool:
    """Whether a file that has been read lacks its last newline, the only sign of a plain cut."""
    unended = file.unended
    is_unended = bool(unended.strip()) and not unended.endswith(b"\r")
    if not is_unended or unended.startswith(b"#") or not header.samples:
        return is_unended
    columns = unended.rstrip().split(b"\t")
    if len(columns) == header.columns:
        keys, values = columns[FIXED_COLUMNS - 1].split(b":"), columns[-1].split(b":")
        is_no_call = columns[-1] in (b".", b"./.", b".|.")  # Often written without other fields.
        if is_no_call or (len(values) >= len(keys) and values[-1]):
            return True
    cause = "the file ends in the middle of a record, so it was cut short"
    remedy = "Copy or make it again; if it is whole, end it with a newline"
    raise InputError(cause, remedy, file.name, lines)


def _qualified(field: str, header: Header) -> str:
    """A bare name belongs where the header declares it, to the sample if to both."""
    for section in ("FORMAT", "INFO"):
        if field.startswith(f"{section}/"):
            return field.replace("/", ".", 1)
        if field != "QUAL" and (section, field) in header.declared:
            return f"{section}.{field}"
    return field


def _score_options(field: str) -> dict[str, Any]:
    section, _, key = field.partition(".")
    if field == "QUAL":
        return {"score_in": native.constant("VM_IN_QUAL")}
    if section in ("INFO", "FORMAT") and key:
        places = native.constant(f"VM_IN_{section}")
    else:
        key, places = field, native.constant("VM_IN_FORMAT") | native.constant("VM_IN_INFO")
    encoded = os.fsencode(key)
    return {"score_in": places, "score_key": encoded, "score_key_length": len(encoded)}
