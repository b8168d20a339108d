"""One module for each schema revision. A released revision never changes."""
