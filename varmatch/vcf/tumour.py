"""Which sample of a somatic caller's file is the tumour."""

import re

from varmatch.vcf.header import Header

_TUMOUR = re.compile(r"##tumou?r_sample=(.+)", re.IGNORECASE)
_NORMAL = re.compile(r"##normal_sample=(.+)", re.IGNORECASE)
_DRAGEN_NAME = re.compile(r"--(?:RGSM-tumor|tumor-fastq-list-sample-id)[ =]+([^\s\"']+)")


def find_tumour(header: Header) -> str | None:
    """None unless the header points to exactly one, as it does to an only sample."""
    samples = header.samples
    dragen = " ".join(line for line in header.lines if line.startswith("##DRAGENCommandLine"))
    named = [found[1] for found in map(_TUMOUR.match, header.lines) if found]
    normals = [found[1] for found in map(_NORMAL.match, header.lines) if found]
    for candidates in (
        named + _DRAGEN_NAME.findall(dragen),
        [name for name in samples if name.upper() in ("TUMOR", "TUMOUR")],
        [name for name in samples if name not in normals],
        # Given reads that are mapped already, DRAGEN names neither, but writes the normal first.
        samples[1:] if "--tumor-" in dragen else [],
    ):
        if len(fitting := set(candidates) & set(samples)) == 1:
            return fitting.pop()
    return None
