"""The consensus of several call sets."""
