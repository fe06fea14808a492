"""Where the real call sets are. docs/contributing.md lists them."""

import os
from pathlib import Path

_NAMED = os.environ.get("VARMATCH_SHARED")
_SHARED = Path(_NAMED or Path(__file__).parents[3] / "shared")
IS_OFFERED = bool(_NAMED) or _SHARED.exists()
DATA = _SHARED / "data"
