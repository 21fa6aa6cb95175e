"""What the transformations leave on a model, kept so that it survives `clone()` and pickling."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import compress
from typing import Any

from pyomo.core import Block, ConstraintList, NonNegativeIntegers, Var
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import Component, ComponentData
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    InequalityExpression,
    LinearExpression,
    MonomialTermExpression,
    NumericValue,
)
from pyomo.gdp import Disjunct

from ..runtime._text import InputError
from ._polynomial import is_zero
from ._variables import Coefficient, is_number

#: The kinds of block that are added, which are also their names.
PRODUCTS, CUTS = "mewcp_products", "mewcp_cuts"
EVERYWHERE = (Block, Disjunct)
#: Takes a function, and its arguments, that undoes one edit.
OnFailure = Callable[..., Any]
Interval = tuple[float, float]


def notes(block: BlockData) -> dict[str, Any]:
    return block.private_data("pyomo_mewcp")


def peek(block: BlockData) -> dict[str, Any]:
    """The notes, without leaving an empty entry on a block that has none."""
    return (block._private_data or {}).get("pyomo_mewcp", {})


def added_blocks(model: BlockData, kind: str) -> list[BlockData]:
    blocks = model.block_data_objects(descend_into=EVERYWHERE, active=None)
    return [block for block in blocks if kind_of(block) == kind]


@contextmanager
def transaction() -> Iterator[OnFailure]:
    """Edits that are taken back, the last first, after an error or Ctrl-C."""
    with ExitStack() as stack:
        yield stack.callback
        stack.pop_all()


def add_block(parent: BlockData, kind: str, on_failure: OnFailure) -> BlockData:
    block, name, count = Block(concrete=True), kind, 1
    while hasattr(parent, name):
        count += 1
        name = f"{kind}_{count}"
    on_failure(parent.del_component, name)
    parent.add_component(name, block)
    notes(block)["kind"] = kind
    return block


def _new_product(block: BlockData, first: NumericValue, second: NumericValue) -> VarData:
    if not hasattr(block, "y"):
        block.y = Var(NonNegativeIntegers, dense=False, bounds=(0, 1))
        block.links = ConstraintList()
        notes(block)["factors"] = []
    y = block.y[len(block.y) + 1]
    values = [f.value if f.is_variable_type() else f(exception=False) for f in (first, second)]
    if None not in values:
        y.set_value(values[0] * values[1], skip_validation=True)
    notes(block)["factors"].append((first, second))
    return y


def add_product(
    block: BlockData,
    first: NumericValue,
    second: NumericValue,
    implied: tuple[bool, bool] = (False, False),
) -> VarData:
    """A new variable on the block that equals the product of two binaries or complements.

    `implied` says for each factor whether the block's equalities replace its linking constraints.
    """
    y = _new_product(block, first, second)
    for factor, needless in zip((first, second), implied):
        if not needless:
            block.links.add(InequalityExpression((y, factor), False))
    if any(implied):
        notes(block).setdefault("implied", []).append((y.index(), implied))
        return y
    if first.is_variable_type() and second.is_variable_type():
        both = LinearExpression([first, second, MonomialTermExpression((-1, y))])
    else:
        both = first + second - y
    block.links.add(InequalityExpression((both, 1), False))
    return y


def add_switched(
    block: BlockData, switch: VarData, factor: VarData, lower: Coefficient, upper: Coefficient
) -> VarData:
    """A new variable on the block that equals a binary times a variable with these bounds."""
    y = _new_product(block, switch, factor)
    y.setlb(min(lower, 0) if is_number(lower) else None)
    y.setub(max(upper, 0) if is_number(upper) else None)
    if not is_zero(upper):
        block.links.add(y <= upper * switch)
    if not is_zero(lower):
        block.links.add(y >= lower * switch)
    block.links.add(y <= factor - lower * (1 - switch))
    block.links.add(y >= factor - upper * (1 - switch))
    return y


def add_share(
    block: BlockData,
    node: VarData,
    total: NumericValue,
    if_chosen: Interval,
    if_not: Interval,
    push: int,
) -> VarData:
    """A new variable on the block that equals a binary times a sum with these bounds.

    `push` is 1 if it is maximised, -1 if minimised, and otherwise 0. On the other side a bound of
    0 is as exact as a constraint, and costs the MILP less.
    """
    z = _new_product(block, node, total)
    z.bounds = None, None
    if not hasattr(block, "compact"):
        block.compact = ConstraintList()
    notes(block).setdefault("shares", []).append(z.index())
    if push > 0 and if_chosen[0] >= 0:
        z.setlb(0)
    else:
        block.compact.add(z >= if_chosen[0] * node)
    if push < 0 and if_chosen[1] <= 0:
        z.setub(0)
    else:
        block.compact.add(z <= if_chosen[1] * node)
    block.compact.add(z <= total - if_not[0] * (1 - node))
    block.compact.add(z >= total - if_not[1] * (1 - node))
    notes(block)["compact links"] = len(block.compact)
    return z


def compact_meanings(block: BlockData) -> list[tuple[VarData, NumericValue]]:
    """Each variable of the compact form and its product, if all their constraints are active."""
    shares, links = peek(block).get("shares", ()), block.component("compact")
    if not shares or links is None:
        return []
    if sum(link.active for link in links.values()) != peek(block)["compact links"]:
        return []
    factors = peek(block)["factors"]
    return [(block.y[k], factors[k - 1][0] * factors[k - 1][1]) for k in shares]


def implied_links(block: BlockData) -> Iterator[tuple[list[tuple[VarData, int]], int]]:
    """The linking constraints that were left out, each as its terms and its upper side."""
    for k, implied in peek(block).get("implied", ()):
        y, factors = block.y[k], peek(block)["factors"][k - 1]
        for factor in compress(factors, implied):
            yield [(y, 1), (factor, -1)], 0
        yield [(factors[0], 1), (factors[1], 1), (y, -1)], 1


def kind_of(block: BlockData) -> str | None:
    """Which kind of ours the block is, if any."""
    return peek(block).get("kind")


def is_cut(constraint: ComponentData) -> bool:
    """Whether it is a constraint of ours that the model's others imply."""
    kind, name = kind_of(constraint.parent_block()), constraint.parent_component().local_name
    if kind == CUTS:
        return name not in ("links", "symmetry")
    return kind == PRODUCTS and name == "rlt"


def users_block(component: ComponentData) -> BlockData:
    """The nearest block around it that is the user's own."""
    return next(block for block in ancestors(component) if kind_of(block) is None)


def ancestors(component: ComponentData) -> Iterator[BlockData]:
    """The blocks around it, the nearest first."""
    while (component := component.parent_block()) is not None:
        yield component


def is_within(component: ComponentData, block: BlockData) -> bool:
    return any(parent is block for parent in ancestors(component))


def target_filter(model: BlockData, targets: Any) -> Callable[[ComponentData], bool]:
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
