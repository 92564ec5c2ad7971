"""States: fixed groups of numbers with componentwise arithmetic. A record names its components."""

import operator
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Self

import numpy as np


def componentwise(function: Callable[..., Any], *operands: Any) -> Any:
    """Apply a function to each component. An operand that is no tuple stands for all of them.

    The result has the type of the first operand that has named components, if any has.
    """
    groups = [one for one in operands if isinstance(one, tuple)]
    if not groups:
        return function(*operands)
    columns = (one if isinstance(one, tuple) else (one,) * len(groups[0]) for one in operands)
    parts = [componentwise(function, *row) for row in zip(*columns, strict=True)]
    return rebuilt(type(next((one for one in groups if isinstance(one, Record)), groups[0])), parts)


def rebuilt(kind: type, parts: list[Any]) -> Any:
    """A tuple, named tuple or state with these components."""
    return tuple(parts) if kind is tuple else kind(*parts)


def leaves(tree: Any) -> Iterator[Any]:
    """All that nested tuples hold, in order."""
    if isinstance(tree, tuple):
        for part in tree:
            yield from leaves(part)
    else:
        yield tree


def _forward(function: Callable[[Any, Any], Any]) -> Any:
    return lambda self, other: componentwise(function, self, other)


def _reflected(function: Callable[[Any, Any], Any]) -> Any:
    return lambda self, other: componentwise(function, other, self)


class State(tuple[Any, ...]):
    """Several numbers of one cell. An array is one number, with a value for each cell."""

    __slots__ = ()
    __array_ufunc__ = None  # so that array * state comes here

    def __new__(cls, *components: Any) -> Self:
        return super().__new__(cls, components)

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self)

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return State(*found) if isinstance(index, slice) else found

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        """The components along a new first axis."""
        return np.stack(np.broadcast_arrays(*self)).astype(float, copy=False)

    def __neg__(self) -> Self:
        return componentwise(operator.neg, self)

    def __abs__(self) -> Self:
        return componentwise(abs, self)

    __gt__ = _forward(operator.gt)
    __add__, __radd__ = _forward(operator.add), _reflected(operator.add)
    __sub__, __rsub__ = _forward(operator.sub), _reflected(operator.sub)
    __mul__, __rmul__ = _forward(operator.mul), _reflected(operator.mul)
    __truediv__, __rtruediv__ = _forward(operator.truediv), _reflected(operator.truediv)


class Record(State):
    """A state whose components are the annotated names of its class, after those of its parent."""

    __slots__ = ()
    names: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        own = [n for n, kind in cls.__annotations__.items() if "ClassVar" not in str(kind)]
        for index, name in enumerate(own, len(cls.names)):
            setattr(cls, name, property(operator.itemgetter(index)))
        cls.names = (*cls.names, *own)

    def __new__(cls, *components: Any) -> Self:
        if len(components) != len(cls.names):
            raise TypeError(f"{cls.__name__} takes {', '.join(cls.names)}")
        return super().__new__(cls, *components)

    def replace(self, **changes: Any) -> Self:
        """The same, with other values for some components."""
        return type(self)(*(dict(zip(self.names, self, strict=True)) | changes).values())
