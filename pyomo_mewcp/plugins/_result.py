"""Where a `Result` that release 0.1.0 pickled looks for its class."""

from ..routes import Result

__all__ = ["Result"]
