"""Account logic. It knows nothing of HTTP, so a host can call it directly."""
