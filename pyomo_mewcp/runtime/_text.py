"""Errors, warnings, and a user's text in a form that no terminal takes for a command."""

from __future__ import annotations

import logging
import re

#: Control characters, line and paragraph separators, the marks that reverse the direction of what
#: follows them, and lone surrogates, which no stream can encode.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


logger = logging.getLogger("pyomo_mewcp")


class InputError(ValueError):
    """Data, a file or an option that cannot be used. The message names the cause."""


def printable(value: object) -> str:
    r"""`str(value)` on one line, with control characters written as in Python: `\n`, `\x1b`."""
    return _UNSAFE.sub(lambda found: repr(found[0])[1:-1], str(value))


def _escape_message(record: logging.LogRecord) -> bool:
    message = record.getMessage()
    if _UNSAFE.search(message):
        record.msg, record.args = printable(message), ()
    return True


# Warnings quote labels and names, so all that the package logs is escaped here.
logger.addFilter(_escape_message)
