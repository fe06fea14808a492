"""Asks the reads why each error was made."""
