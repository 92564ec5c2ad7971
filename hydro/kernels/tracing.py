"""Turn a pointwise function into LLVM's language, by calling it on values that record their use.

Each operation becomes one vector instruction. Writing the vectors out, where one could hope for an
auto-vectoriser, makes SIMD certain. No instruction has a fastmath flag, so LLVM may not reorder or
contract them, and the bits are the same for every width of vector.
"""

import hashlib
import itertools
import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from hydro.kernels.states import componentwise, leaves, rebuilt

FLOAT, MASK, BITS = "double", "i1", "i64"
"""What the lanes of a value hold."""

_SELDOM = ', !prof !{!"branch_weights", i32 1, i32 1000}'
"""So that the path which is not taken pays for saving registers."""


class Value:
    """One number of several neighbouring cells, while a function is traced."""

    __array_ufunc__ = None

    def __init__(self, trace: "Trace", name: str, kind: str = FLOAT) -> None:
        self.trace, self.name, self.kind = trace, name, kind

    def __bool__(self) -> bool:
        raise TypeError("the lanes of a kernel may differ, so choose with `where`, not with `if`")

    def _with(self, instructions: dict[str, str], first: Any, second: Any) -> Any:
        if isinstance(first, tuple) or isinstance(second, tuple):
            return NotImplemented
        trace, instruction = self.trace, instructions[self.kind]
        first, second = trace.lift(first, self.kind), trace.lift(second, self.kind)
        kind = MASK if "cmp" in instruction else self.kind
        return trace.emit(f"{instruction} {trace.typed(first)}, {second.name}", kind)

    def __neg__(self) -> "Value":
        return self.trace.emit(f"fneg {self.trace.typed(self)}")

    def __abs__(self) -> "Value":
        return self.trace.intrinsic("fabs", self)

    def __invert__(self) -> "Value":
        return self._with({MASK: "xor"}, self, True)


def _define(name: str, instructions: dict[str, str]) -> None:
    setattr(Value, f"__{name}__", lambda self, other: self._with(instructions, self, other))
    setattr(Value, f"__r{name}__", lambda self, other: self._with(instructions, other, self))


for _name in ("add", "sub", "mul"):
    _define(_name, {FLOAT: f"f{_name}", BITS: _name})
for _name in ("and", "or", "xor"):
    _define(_name, {MASK: _name, BITS: _name})
for _name in ("lt", "le", "gt", "ge", "eq"):
    _define(_name, {FLOAT: f"fcmp o{_name}"})
_define("ne", {FLOAT: "fcmp une"})
_define("truediv", {FLOAT: "fdiv"})
_define("lshift", {BITS: "shl"})
_define("rshift", {BITS: "lshr"})


class Trace:
    """The instructions so far."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.lines = ["entry:"]
        self.declarations: set[str] = set()
        self._block, self._numbers = "entry", itertools.count()

    def vector(self, kind: str = FLOAT) -> str:
        """LLVM's name for the type of a value."""
        return f"<{self.lanes} x {kind}>"

    def typed(self, value: Value) -> str:
        """A value as an operand."""
        return f"{self.vector(value.kind)} {value.name}"

    def emit(self, instruction: str, kind: str = FLOAT) -> Value:
        """Add an instruction, and return its result."""
        result = Value(self, f"%v{next(self._numbers)}", kind)
        self.lines.append(f"{result.name} = {instruction}")
        return result

    def lift(self, value: Any, kind: str | None = None) -> Value:
        """A value as it is, or a constant in every lane."""
        if isinstance(value, Value):
            return value
        kind = kind or (MASK if np.asarray(value).dtype == bool else FLOAT)
        text = f"0x{struct.pack('>d', value).hex()}" if kind == FLOAT else str(int(value))
        return Value(self, f"<{', '.join([f'{kind} {text}'] * self.lanes)}>", kind)

    def intrinsic(self, name: str, value: Value) -> Value:
        """One of LLVM's functions of a vector."""
        head = f"{self.vector()} @llvm.{name}.v{self.lanes}f64"
        self.declarations.add(f"declare {head}({self.vector()})")
        return self.emit(f"call {head}({self.typed(value)})")

    def by_lane(self, name: str, *operands: Any) -> Value:
        """A function of the C library, called for one lane after another."""
        inner, pure = Trace(self.lanes), "nounwind readnone willreturn"
        vectors = [f"{self.vector()} %a{n}" for n in range(len(operands))]
        result = Value(inner, "undef")
        for lane in range(self.lanes):
            numbers = (inner.emit(f"extractelement {one}, i32 {lane}").name for one in vectors)
            found = inner.emit(f"call double @{name}(double {', double '.join(numbers)}) nobuiltin")
            place = f"double {found.name}, i32 {lane}"
            result = inner.emit(f"insertelement {inner.typed(result)}, {place}")
        head, code = f"{self.vector()} @{name}.by_lane", "\n".join(inner.lines)
        self.declarations |= {
            f"declare double @{name}({', '.join([FLOAT] * len(operands))}) {pure}",
            f"define internal {head}({', '.join(vectors)}) noinline {pure} "
            f"{{\n{code}\nret {inner.typed(result)}\n}}",
        }
        return self.emit(f"call {head}({', '.join(self.typed(self.lift(x)) for x in operands)})")

    def load_rows(self, addresses: Value) -> list[Value]:
        """Four numbers from each lane's address. Plain loads beat a processor's gather."""

        def shuffled(first: str, second: str, size: int, chosen: range) -> Value:
            indices = ", ".join(f"i32 {n}" for n in chosen)
            pair = f"<{size} x double> {first}, <{size} x double> {second}"
            return self.emit(f"shufflevector {pair}, <{len(chosen)} x i32> <{indices}>")

        parts, size = [], 4
        for lane in range(self.lanes):
            address = self.emit(f"extractelement {self.typed(addresses)}, i32 {lane}")
            row = self.emit(f"inttoptr i64 {address.name} to <4 x double>*")
            parts.append(self.emit(f"load <4 x double>, <4 x double>* {row.name}, align 32").name)
        while parts[1:]:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts, size = [shuffled(*pair, size, range(2 * size)).name for pair in pairs], 2 * size
        return [shuffled(parts[0], "undef", size, range(n, size, 4)) for n in range(4)]

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        """A pointwise function that gives one number. LLVM decides whether to inline it."""
        values = [one for one in leaves(arguments) if isinstance(one, Value)]
        shape = componentwise(lambda one: VARIABLE if isinstance(one, Value) else one, arguments)
        found = traced(function, shape, self.lanes)
        if not found.body.results:
            return function(*arguments)
        self.declarations |= found.body.definitions
        kind, listed = (
            f"[1 x {self.vector()}]",
            ", ".join(self.typed(values[n]) for n in found.used),
        )
        result = self.emit(f'call {kind} @"{found.body.name}"({listed})')
        return self.emit(f"extractvalue {kind} {result.name}, 0")

    def reinterpret(self, value: Value, kind: str) -> Value:
        """The same bits as another kind."""
        return self.emit(f"bitcast {self.typed(value)} to {self.vector(kind)}", kind)

    def select(self, mask: Value, chosen: Any, otherwise: Any) -> Any:
        """`where`, for all components."""

        def one(first: Any, second: Any) -> Value:
            first, second = self.lift(first), self.lift(second)
            operands = ", ".join(map(self.typed, (mask, first, second)))
            return self.emit(f"select {operands}", first.kind)

        return componentwise(one, chosen, otherwise)

    def _label(self) -> str:
        return f"b{next(self._numbers)}"

    def _enter(self, block: str) -> None:
        self.lines.append(f"{block}:")
        self._block = block

    def _branch(self, mask: Value, if_any: str, if_none: str, hint: str = "") -> None:
        bits = self.emit(f"bitcast {self.typed(mask)} to i{self.lanes}")
        test = self.emit(f"icmp ne i{self.lanes} {bits.name}, 0")
        self.lines.append(f"br i1 {test.name}, label %{if_any}, label %{if_none}{hint}")

    def _phi(self, first: Any, source: str, second: Any, other: str) -> str:
        first, second = self.lift(first), self.lift(second)
        return f"phi {self.vector(first.kind)} [{first.name}, %{source}], [{second.name}, %{other}]"

    def select_lazily(self, mask: Value, chosen: Callable[[], Any], otherwise: Any) -> Any:
        """`select`, with a jump over the work if no lane needs it."""
        before, inside, after = self._block, self._label(), self._label()
        self._branch(mask, inside, after, _SELDOM)
        self._enter(inside)
        found, last = self.select(mask, chosen(), otherwise), self._block
        self.lines.append(f"br label %{after}")
        self._enter(after)
        return componentwise(
            lambda new, old: self.emit(self._phi(new, last, old, before), new.kind),
            found,
            otherwise,
        )

    def loop(self, step: Callable[[Any], tuple[Any, Value]], state: Any, active: Value) -> Any:
        """Repeat `state, active = step(state)` in the active lanes, until none is left."""
        before, head, body, after = self._block, self._label(), self._label(), self._label()
        self.lines.append(f"br label %{head}")
        self._enter(head)
        first, start = componentwise(self.lift, (state, active)), len(self.lines)
        state, active = now = componentwise(lambda one: self.emit("", one.kind), first)
        self._branch(active, body, after)
        self._enter(body)
        new, goes_on = step(state)
        later = self.select(active, new, state), active & goes_on
        for line, (old, new) in enumerate(zip(leaves(first), leaves(later), strict=True), start):
            self.lines[line] += self._phi(old, before, new, self._block)
        self.lines.append(f"br label %{head}")
        self._enter(after)
        return now[0]


@dataclass(frozen=True)
class Body:
    """A pointwise function in LLVM's language. Its name is a hash of its instructions."""

    name: str
    definitions: frozenset[str] = field(compare=False, repr=False)
    """Its own, and those of what it calls."""
    results: int = field(compare=False)
    size: int = field(compare=False)
    """Its instructions."""


@dataclass(frozen=True)
class Traced:
    """A body, and how it stands for the function."""

    body: Body
    used: tuple[int, ...]
    """The variables that the body takes, by their places among all."""
    result: Any
    """What the function returns, with the place of each number among the variables and then the
    body's results. A constant is a float."""


VARIABLE = object()
"""In the arguments of `traced`, a number. All else is fixed when the function is traced."""

_traces: WeakKeyDictionary[Callable[..., Any], dict[Any, Traced]] = WeakKeyDictionary()


def _signature(tree: Any) -> Any:
    return (type(tree), *map(_signature, tree)) if isinstance(tree, tuple) else (tree,)


def _filled(tree: Any, values: Iterator[Value]) -> Any:
    if isinstance(tree, tuple):
        return rebuilt(type(tree), [_filled(part, values) for part in tree])
    return next(values) if tree is VARIABLE else tree


def _without_dead_code(lines: list[str]) -> list[str]:
    """So that a kernel does not read the rows that only an unused value needs."""
    made = {line.partition(" = ")[0]: line for line in lines if line.startswith("%")}
    waiting, live = [line for line in lines if not line.startswith("%")], set[str]()
    while waiting:
        for name in set(re.findall(r"%v\d+", waiting.pop())) - live:
            live.add(name)
            waiting.append(made[name])
    return [line for line in lines if not line.startswith("%") or line.partition(" = ")[0] in live]


def _trace(function: Callable[..., Any], arguments: tuple[Any, ...], lanes: int) -> Traced:
    trace, count = Trace(lanes), sum(one is VARIABLE for one in leaves(arguments))
    variables = [Value(trace, f"%a{n}.") for n in range(count)]
    with np.errstate(all="ignore"):
        result = function(*_filled(arguments, iter(variables)))
    places = {one.name: n for n, one in enumerate(variables)}
    result = componentwise(
        lambda one: places.setdefault(one.name, len(places)) if type(one) is Value else float(one),
        result,
    )
    made = list(places)[count:]
    returned, kind = "undef", f"[{len(made)} x {trace.vector()}]"
    for n, name in enumerate(made):
        returned = trace.emit(f"insertvalue {kind} {returned}, {trace.vector()} {name}, {n}").name
    code = "\n".join(_without_dead_code([*trace.lines, f"ret {kind} {returned}"]))
    used = tuple(n for n, one in enumerate(variables) if one.name in code)
    rest = f"({', '.join(trace.typed(variables[n]) for n in used)}) {{\n{code}\n}}"
    name = f"{function.__name__.strip('<>')}.{hashlib.sha256(rest.encode()).hexdigest()[:16]}"
    text = f'define internal {kind} @"{name}"{rest}'
    body = Body(name, frozenset({text, *trace.declarations}), len(made), code.count("\n"))
    return Traced(body, used, result)


def traced(function: Callable[..., Any], arguments: tuple[Any, ...], lanes: int) -> Traced:
    """A function, for arguments that are nested tuples of `VARIABLE` and of hashable constants."""
    known, signature = _traces.setdefault(function, {}), (lanes, _signature(arguments))
    if signature not in known:
        known[signature] = _trace(function, arguments, lanes)
    return known[signature]
