"""From a password to its signal: the stored sketch, the policies, and the draw."""
