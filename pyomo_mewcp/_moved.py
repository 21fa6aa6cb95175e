"""Where the pickles of earlier releases look for their classes."""

import sys
from types import ModuleType

from .linear import Round
from .runtime._text import InputError
from .solving import Result

for _name, _class in {
    "_data": InputError,
    "routes": Result,
    "routes._result": Result,
    "routes._round": Round,
    "plugins._result": Result,
}.items():
    _module = sys.modules[f"{__package__}.{_name}"] = ModuleType(f"{__package__}.{_name}")
    vars(_module).update({_class.__name__: _class, "__path__": []})
