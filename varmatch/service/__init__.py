"""The HTTP API and dashboard over a store. It needs the `service` extra."""

from varmatch.history import require

require("service", "fastapi", "uvicorn", "python_multipart")
