"""Password hashing, off the event loop and within a memory bound."""
