"""Password authentication with password strength signaling."""
