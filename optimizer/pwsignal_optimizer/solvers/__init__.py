"""Solvers for a defender who knows the distribution."""

from pwsignal_optimizer.solvers.choice import SOLVERS, Search, solve
from pwsignal_optimizer.solvers.scheme import Scheme

__all__ = ["SOLVERS", "Scheme", "Search", "solve"]
