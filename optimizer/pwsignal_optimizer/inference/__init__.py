"""A policy from a sketch summary alone. docs/sketch-optimizer.md describes the method."""

from pwsignal_optimizer.inference.advice import Advice, Advisor, advise
from pwsignal_optimizer.inference.reasons import users_needed

__all__ = ["Advice", "Advisor", "advise", "users_needed"]
