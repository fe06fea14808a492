"""A run's files: each format's writer beside its reader."""
