"""The HTTP API and dashboard over a store. It needs the `service` extra."""

from varmatch.history import DATABASE_MODULES, require

require("service", *DATABASE_MODULES, "fastapi", "uvicorn", "python_multipart")
