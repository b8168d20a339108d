"""Readers for the files that describe a password distribution.

The files may hold passwords, so no message here quotes their content: it names the line.
"""

from pwsignal_optimizer.tables.frequencies import read_frequencies
from pwsignal_optimizer.tables.guess_numbers import read_guess_numbers
from pwsignal_optimizer.tables.layout import FORMATS

__all__ = ["FORMATS", "read_frequencies", "read_guess_numbers"]
