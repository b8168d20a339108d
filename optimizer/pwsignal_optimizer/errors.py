"""The one error that bad input raises."""


class InputError(ValueError):
    """A file, policy or argument is unusable. The message is one line that names the cause."""
