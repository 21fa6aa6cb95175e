"""What the transformations leave on a model, kept so that it survives `clone()` and pickling."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from pyomo.core import Block, ConstraintList, NonNegativeIntegers, Var
from pyomo.core.base.component import Component, ComponentData
from pyomo.core.expr import InequalityExpression, LinearExpression, MonomialTermExpression
from pyomo.gdp import Disjunct

from .._data import InputError

#: The kinds of block that are added, which are also their names.
PRODUCTS, CUTS = "mewcp_products", "mewcp_cuts"
EVERYWHERE = (Block, Disjunct)
#: Takes a function, and its arguments, that undoes one edit.
OnFailure = Callable[..., Any]


def notes(block: Any) -> dict[str, Any]:
    return block.private_data("pyomo_mewcp")


def peek(block: Any) -> dict[str, Any]:
    """The notes, without leaving an empty entry on a block that has none."""
    return (block._private_data or {}).get("pyomo_mewcp", {})


def added_blocks(model: Any, kind: str) -> list[Any]:
    blocks = model.block_data_objects(descend_into=EVERYWHERE, active=None)
    return [block for block in blocks if peek(block).get("kind") == kind]


@contextmanager
def transaction() -> Iterator[OnFailure]:
    """Edits that are taken back, the last first, after an error or Ctrl-C."""
    with ExitStack() as stack:
        yield stack.callback
        stack.pop_all()


def add_block(parent: Any, kind: str, on_failure: OnFailure) -> Any:
    block, name, count = Block(concrete=True), kind, 1
    while hasattr(parent, name):
        count += 1
        name = f"{kind}_{count}"
    on_failure(parent.del_component, name)
    parent.add_component(name, block)
    notes(block)["kind"] = kind
    return block


def add_product(block: Any, first: Any, second: Any) -> Any:
    """A new variable on the block, forced to equal `first * second`."""
    if not hasattr(block, "y"):
        block.y = Var(NonNegativeIntegers, dense=False, bounds=(0, 1))
        block.links = ConstraintList()
        notes(block)["factors"] = []
    y = block.y[len(block.y) + 1]
    if first.value is not None and second.value is not None:
        y.set_value(first.value * second.value, skip_validation=True)
    add, minus_y = block.links.add, MonomialTermExpression((-1, y))
    add(InequalityExpression((y, first), False))
    add(InequalityExpression((y, second), False))
    add(InequalityExpression((LinearExpression([first, second, minus_y]), 1), False))
    notes(block)["factors"].append((first, second))
    return y


def ancestors(component: Any) -> Iterator[Any]:
    """The blocks around it, the nearest first."""
    while (component := component.parent_block()) is not None:
        yield component


def is_within(component: Any, block: Any) -> bool:
    return any(parent is block for parent in ancestors(component))


def target_filter(model: Any, targets: Any) -> Callable[[Any], bool]:
    """Whether a component is one of the targets or lies inside one."""
    if targets is None:
        return lambda component: True
    single = isinstance(targets, (Component, ComponentData, str)) or not isinstance(
        targets, Iterable
    )
    chosen = set()
    for target in [targets] if single else targets:
        if not isinstance(target, (Component, ComponentData)):
            raise InputError(f"targets must be blocks, constraints or objectives, not {target!r}.")
        if target is not model and not is_within(target, model):
            raise InputError(f"The target {target.name} is not part of the model {model.name}.")
        chosen.add(id(target))
    return lambda component: any(
        id(part) in chosen or id(part.parent_component()) in chosen
        for part in (component, *ancestors(component))
    )
