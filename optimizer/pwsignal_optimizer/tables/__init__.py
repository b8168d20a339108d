"""Readers for the files that describe a password distribution."""

from pwsignal_optimizer.tables.frequencies import read_frequencies

__all__ = ["read_frequencies"]
