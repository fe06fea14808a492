"""The commands that follow runs over time."""

from varmatch.cli.history.gating import gate
from varmatch.cli.history.serving import serve
from varmatch.cli.history.stored import runs

__all__ = ["gate", "runs", "serve"]
