"""What the demo makes up: an example to compare, and a month of nights."""

from varmatch.simulate.example import DemoFiles, simulate

__all__ = ["DemoFiles", "simulate"]
