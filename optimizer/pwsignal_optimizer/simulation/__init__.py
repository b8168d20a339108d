"""Draw a site's users from a known distribution, sketch them, and judge a policy on the truth."""

from pwsignal_optimizer.simulation.judge import Judge
from pwsignal_optimizer.simulation.population import (
    Fingerprinter,
    draw_users,
    fast_fingerprints,
    sketch_users,
)
from pwsignal_optimizer.simulation.rehearsal import Rehearsal

__all__ = ["Fingerprinter", "Judge", "Rehearsal", "draw_users", "fast_fingerprints", "sketch_users"]
