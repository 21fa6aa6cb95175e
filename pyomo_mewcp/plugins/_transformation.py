"""What the three transformations have in common."""

from __future__ import annotations

from typing import Any

from pyomo.common.config import ConfigDict, ConfigValue
from pyomo.core import Transformation

from ..runtime._text import InputError
from ..runtime._threads import quiet_numpy


def options(**defaults: Any) -> ConfigDict:
    config = ConfigDict()
    for name, default in (defaults | {"reverse": None}).items():
        config.declare(name, ConfigValue(default=default, domain=lambda given: given))
    return config


class Reversible(Transformation):
    """A transformation that checks its options, and can be undone."""

    CONFIG: ConfigDict

    def undo(self, model: Any) -> None:
        """Take back every application to the model, or to the model that it is a copy of."""
        raise NotImplementedError

    def _transform(self, model: Any, **settings: Any) -> Any:
        raise NotImplementedError

    def _apply_to(self, model: Any, **keywords: Any) -> Any:
        for name in set(keywords) - set(self.CONFIG):
            raise InputError(f"Unknown option {name!r}; choose from {', '.join(self.CONFIG)}.")
        settings = self.CONFIG.value() | keywords
        if settings.pop("reverse"):  # Pyomo's way to ask for it
            if settings.get("targets") is not None:
                raise InputError("Reversing takes back the whole model; leave out targets.")
            return self.undo(model)
        with quiet_numpy():
            return self._transform(model, **settings)

    def _create_using(self, model: Any, **keywords: Any) -> Any:
        """Pyomo's own would clone the arguments, a solver object among them."""
        copies: dict[Any, Any] = {}
        instance = model.clone(copies)
        targets = keywords.get("targets")
        if targets is not None:
            listed = [targets] if hasattr(targets, "parent_block") else targets
            keywords["targets"] = [copies.get(id(target), target) for target in listed]
        self._apply_to(instance, **keywords)
        return instance
