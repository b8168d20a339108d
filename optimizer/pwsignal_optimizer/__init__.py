"""The mathematics of password strength signaling. Internal: use the `pwsignal` command."""
