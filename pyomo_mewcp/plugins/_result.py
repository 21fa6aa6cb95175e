"""Where a `Result` that release 0.1.0 pickled looks for its class."""

from ..routes._result import Result

__all__ = ["Result"]
