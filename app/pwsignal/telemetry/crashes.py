"""Log an unexpected exception without its message, which could quote a password."""

import logging
import traceback

_log = logging.getLogger("pwsignal")


def log_crash(doing: str, error: BaseException) -> None:
    frames = "".join(traceback.format_tb(error.__traceback__)).rstrip()
    _log.error("%s failed with %s\n%s", doing, type(error).__qualname__, frames)
