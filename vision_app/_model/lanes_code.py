"""Teaches Numba the functions of `lanes`, as LLVM vector code that suits any processor."""

import operator
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from vision_app._jit import FINITE_MATH, Function, write_prefetch

WIDTH = 16

_FLAGS = tuple(sorted(FINITE_MATH))
_BIT, _INT, _INDEX = ir.IntType(1), ir.IntType(32), ir.IntType(64)
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(_INT, WIDTH)
_NUMBERS = _INTS(list(range(WIDTH)))


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: _LanesType) -> None:
        super().__init__(manager, lanes_type, _FLOATS)


_LANES = _LanesType("lanes")
_RESULTS = {
    "load_pixels": types.UniTuple(_LANES, 3),
    "store": types.none,
    "fetch": types.none,
    "total": types.float32,
    "any_lane": types.boolean,
    "first_lane": types.int64,
    "last_lane": types.int64,
}


def compiled(function: Function) -> Function:
    """In kernels, `function` becomes the code that `_Call`'s method of its name writes."""
    result = _RESULTS.get(function.__name__, _LANES)
    _declare(function, lambda arguments: result(*arguments))
    _define(function, getattr(_Call, function.__name__), types.VarArg(types.Any))
    return function


def _declare(function: Callable, signature_for: Callable) -> None:
    class Template(AbstractTemplate):
        key, prefer_literal = function, function.__name__ in ("load_pixels", "load_sums")

        def generic(self, arguments: tuple, keywords: dict) -> Any:
            return signature_for(arguments)

    infer_global(function, types.Function(Template))


def _define(function: Callable, write: Callable, *argument_types: Any) -> None:
    lower_builtin(function, *argument_types)(lambda *call: write(_Call(*call)))


class _Call:
    """One call in a kernel that is being compiled."""

    def __init__(self, context: Any, builder: ir.IRBuilder, signature: Any, values: list) -> None:
        self.context, self.ir, self.types, self.values = context, builder, signature.args, values

    def lane_numbers(self) -> ir.Value:
        return self.ir.sitofp(_NUMBERS, _FLOATS)

    def splat(self) -> ir.Value:
        return self.lanes(0)

    def load(self) -> ir.Value:
        return self._to_floats(self._entries(self._index(-1)), self.types[0].dtype)

    def load_pixels(self) -> ir.Value:
        stride = self.types[3].literal_value
        places = [stride * pixel + min(k, stride - 1) for pixel in range(WIDTH) for k in range(4)]
        # One shuffle gives each pixel a word of its own.
        words = self.ir.bitcast(self._shuffled(self._groups(), places), _INTS)
        shifted = (self.ir.lshr(words, _INTS(shift)) for shift in (0, 8, 16))
        colours = [self.ir.sitofp(self.ir.and_(word, _INTS(255)), _FLOATS) for word in shifted]
        return cgutils.pack_array(self.ir, colours)

    def load_sums(self) -> ir.Value:
        return self.ir.sitofp(self._sums(self._groups()), _FLOATS)

    def load_doubled(self) -> ir.Value:
        x = self._index(-1)
        entries = self._entries(self.ir.ashr(x, _INDEX(1)))
        odd, even = ([(lane + late) // 2 for lane in range(WIDTH)] for late in (1, 0))
        doubled = self._shuffled(entries, odd), self._shuffled(entries, even)
        chosen = self.ir.select(self.ir.trunc(x, _BIT), *doubled)
        return self._to_floats(chosen, self.types[0].dtype)

    def store(self) -> ir.Value:
        (line, length), x, value = self._line(1), self._index(-1), self.lanes(0)
        vector = ir.VectorType(line.type.pointee, WIDTH)
        if vector != _FLOATS:
            value = self.ir.trunc(self.ir.fptosi(value, _INTS), vector)
        start = self.ir.bitcast(self.ir.gep(line, [x]), vector.as_pointer())
        with self.ir.if_else(self._fits(x, WIDTH, length), likely=True) as (within, at_border):
            with within:
                self.ir.store(value, start, align=1)
            with at_border:
                inside = self._lanes_within(x, length)[1]
                self._intrinsic("masked.store", ir.VoidType(), value, start, _INT(1), inside)
        return self.context.get_dummy_value()

    def fetch(self) -> ir.Value:
        write_prefetch(self.ir, self.ir.gep(self._line(0, clamped=False)[0], [self._index(-1)]))
        return self.context.get_dummy_value()

    def gather(self) -> ir.Value:
        line, length = self._line(0)
        entries = self._by_place(
            lambda at: self._entry(line, length, self.ir.sext(at, _INDEX)),
            self.ir.fptosi(self.lanes(1), _INTS),
        )
        return self._to_floats(entries, self.types[0].dtype)

    def pick(self) -> ir.Value:
        lanes, places = self.values[0], self.ir.fptosi(self.lanes(1), _INTS)
        # LLVM has no shuffle by places that vary, and does not find x86's by itself.
        if self._has("avx512f"):
            return self._call("llvm.x86.avx512.permvar.sf.512", _FLOATS, lanes, places)
        if self._has("avx2"):
            low, high = (self._pick_of_eight(half, places) for half in self._halves(lanes))
            is_high = self.ir.icmp_unsigned("!=", self.ir.and_(places, _INTS(8)), _INTS(0))
            return self.ir.select(is_high, high, low)
        places = self.ir.and_(places, _INTS(WIDTH - 1))
        return self._by_place(lambda at: self.ir.extract_element(lanes, at), places)

    def where(self) -> ir.Value:
        return self.ir.select(self.truth(0), self.lanes(1), self.lanes(2))

    def minimum(self) -> ir.Value:
        return self._winner("<", self.lanes(0), self.lanes(1))

    def maximum(self) -> ir.Value:
        return self._winner(">", self.lanes(0), self.lanes(1))

    def clip(self) -> ir.Value:
        return self._winner("<", self.maximum(), self.lanes(2))

    def sqrt(self) -> ir.Value:
        return self._intrinsic("sqrt", _FLOATS, self.lanes(0))

    def floor(self) -> ir.Value:
        return self._intrinsic("floor", _FLOATS, self.lanes(0))

    def abs(self) -> ir.Value:
        return self._intrinsic("fabs", _FLOATS, self.lanes(0))

    def total(self) -> ir.Value:
        sums = self.lanes(0)
        for reach in (8, 4, 2, 1):
            sums = self.ir.fadd(sums, self._shuffled(sums, [lane ^ reach for lane in range(WIDTH)]))
        return self.ir.extract_element(sums, _INT(0))

    def any_lane(self) -> ir.Value:
        return cgutils.is_true(self.ir, self._bits())

    def first_lane(self) -> ir.Value:
        return self.ir.zext(self.ir.cttz(self._bits(), _BIT(0)), _INDEX)

    def last_lane(self) -> ir.Value:
        after = self.ir.zext(self.ir.ctlz(self._bits(), _BIT(0)), _INDEX)
        return self.ir.sub(_INDEX(WIDTH - 1), after)

    def lanes(self, argument: int) -> ir.Value:
        value, value_type = self.values[argument], self.types[argument]
        if value_type == _LANES:
            return value
        return self._repeated(self.context.cast(self.ir, value, value_type, types.float32))

    def truth(self, argument: int) -> ir.Value:
        return self.ir.fcmp_unordered("!=", self.lanes(argument), _FLOATS(0.0))

    def _has(self, feature: str) -> bool:
        return f"+{feature}" in self.context.codegen().magic_tuple()[2].split(",")

    def _entries(self, x: ir.Value) -> ir.Value:
        """One for each lane, from `x` on, in the array's own type."""
        line, length = self._line(0)
        vector = ir.VectorType(line.type.pointee, WIDTH)
        start = self.ir.bitcast(self.ir.gep(line, [x]), vector.as_pointer())

        def at_border() -> ir.Value:
            before, inside = self._lanes_within(x, length)
            ends = (self._entry(line, length, end) for end in (_INDEX(0), length))
            border = self.ir.select(before, *map(self._repeated, ends))
            return self._intrinsic("masked.load", vector, start, _INT(1), inside, border)

        return self._either(x, WIDTH, length, lambda: self.ir.load(start, align=1), at_border)

    def _groups(self) -> ir.Value:
        """As many bytes for each lane as the last argument says."""
        count = self.types[-1].literal_value
        (line, length), x = self._line(0), self.ir.mul(self._index(2), _INDEX(count))
        vector = ir.VectorType(line.type.pointee, count * WIDTH)

        def at_border() -> ir.Value:
            copy = cgutils.alloca_once(self.ir, line.type.pointee, vector.count)
            with cgutils.for_range(self.ir, _INDEX(vector.count)) as loop:
                entry = self._entry(line, length, self.ir.add(x, loop.index))
                self.ir.store(entry, self.ir.gep(copy, [loop.index]))
            return copy

        start = self._either(x, vector.count, length, lambda: self.ir.gep(line, [x]), at_border)
        return self.ir.load(self.ir.bitcast(start, vector.as_pointer()), align=1)

    def _sums(self, groups: ir.Value) -> ir.Value:
        """Each lane's bytes, added up."""
        count = groups.type.count // WIDTH
        if count == 8 and self._has("avx2"):  # one instruction, which LLVM does not find by itself
            fours = []
            for quarter in chain.from_iterable(map(self._halves, self._halves(groups))):
                result = ir.VectorType(_INDEX, 4)
                fours.append(self._call("llvm.x86.avx2.psad.bw", result, quarter, quarter.type(0)))
            joined = self._joined(self._joined(*fours[:2]), self._joined(*fours[2:]))
            return self.ir.trunc(joined, _INTS)
        while groups.type.count > WIDTH:  # neighbours, as the halves of a number twice as wide
            bits = groups.type.element.width
            wide = ir.VectorType(ir.IntType(2 * bits), groups.type.count // 2)
            pairs = self.ir.bitcast(groups, wide)
            groups = self.ir.add(
                self.ir.and_(pairs, wide(2**bits - 1)), self.ir.lshr(pairs, wide(bits))
            )
        return self.ir.trunc(groups, _INTS)

    def _bits(self) -> ir.Value:
        return self.ir.bitcast(self.truth(0), ir.IntType(WIDTH))

    def _index(self, argument: int) -> ir.Value:
        return self.context.cast(self.ir, self.values[argument], self.types[argument], types.int64)

    def _line(self, argument: int, clamped: bool = True) -> tuple[ir.Value, ir.Value]:
        """The start and the length of the array's line that the next arguments lead to."""
        array = self.context.make_array(self.types[argument])(
            self.context, self.ir, self.values[argument]
        )
        *sides, length = cgutils.unpack_tuple(self.ir, array.shape)
        start, strides = array.data, cgutils.unpack_tuple(self.ir, array.strides)
        for axis, side in enumerate(sides):
            index = self._index(argument + 1 + axis)
            index = self._clamped(index, side) if clamped else index
            as_bytes = self.ir.bitcast(start, cgutils.voidptr_t)
            moved = self.ir.gep(as_bytes, [self.ir.mul(index, strides[axis])])
            start = self.ir.bitcast(moved, start.type)
        return start, length

    def _entry(self, line: ir.Value, length: ir.Value, index: ir.Value) -> ir.Value:
        return self.ir.load(self.ir.gep(line, [self._clamped(index, length)]))

    def _clamped(self, index: ir.Value, length: ir.Value) -> ir.Value:
        from_start = self._intrinsic("smax", _INDEX, index, _INDEX(0))
        return self._intrinsic("umin", _INDEX, from_start, self.ir.sub(length, _INDEX(1)))

    def _fits(self, x: ir.Value, count: int, length: ir.Value) -> ir.Value:
        starts = self._intrinsic("usub.sat", _INDEX, length, _INDEX(count - 1))
        return self.ir.icmp_unsigned("<", x, starts)

    def _either(
        self, x: ir.Value, count: int, length: ir.Value, within: Callable, at_border: Callable
    ) -> ir.Value:
        outcomes = []
        with self.ir.if_else(self._fits(x, count, length), likely=True) as branches:
            for branch, write in zip(branches, (within, at_border), strict=True):
                with branch:
                    outcomes.append((write(), self.ir.block))
        result = self.ir.phi(outcomes[0][0].type)
        for outcome in outcomes:
            result.add_incoming(*outcome)
        return result

    def _lanes_within(self, x: ir.Value, length: ir.Value) -> tuple[ir.Value, ir.Value]:
        """Which lanes from `x` on lie before a line, and which inside it."""
        first, end = (self._repeated(self.ir.trunc(index, _INT)) for index in (x, length))
        places = self.ir.add(first, _NUMBERS)
        before = self.ir.icmp_signed("<", places, _INTS(0))
        return before, self.ir.icmp_unsigned("<", places, end)

    def _by_place(self, entry_at: Callable, places: ir.Value) -> ir.Value:
        entries = [entry_at(self.ir.extract_element(places, _INT(i))) for i in range(WIDTH)]
        vector = ir.VectorType(entries[0].type, WIDTH)(ir.Undefined)
        for lane, entry in enumerate(entries):
            vector = self.ir.insert_element(vector, entry, _INT(lane))
        return vector

    def _pick_of_eight(self, eight: ir.Value, places: ir.Value) -> ir.Value:
        permute = partial(self._call, "llvm.x86.avx2.permps", eight.type, eight)
        return self._joined(*map(permute, self._halves(places)))

    def _halves(self, vector: ir.Value) -> list[ir.Value]:
        half = vector.type.count // 2
        return [self._shuffled(vector, list(range(first, first + half))) for first in (0, half)]

    def _joined(self, first: ir.Value, second: ir.Value) -> ir.Value:
        count = 2 * first.type.count
        return self.ir.shuffle_vector(first, second, ir.VectorType(_INT, count)(list(range(count))))

    def _shuffled(self, vector: ir.Value, places: list[int]) -> ir.Value:
        return self.ir.shuffle_vector(vector, vector, ir.VectorType(_INT, len(places))(places))

    def _repeated(self, scalar: ir.Value) -> ir.Value:
        vector = ir.VectorType(scalar.type, WIDTH)(ir.Undefined)
        vector = self.ir.insert_element(vector, scalar, _INT(0))
        return self._shuffled(vector, [0] * WIDTH)

    def _to_floats(self, vector: ir.Value, dtype: Any) -> ir.Value:
        if dtype == types.float32:
            return vector
        return (self.ir.sitofp if dtype.signed else self.ir.uitofp)(vector, _FLOATS)

    def _winner(self, order: str, first: ir.Value, second: ir.Value) -> ir.Value:
        return self.ir.select(self.ir.fcmp_ordered(order, first, second), first, second)

    def _intrinsic(self, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
        varying = arguments[0].type if name == "masked.store" else result
        element = getattr(varying, "element", None)
        suffix = f"v{WIDTH}{element.intrinsic_name}" if element else varying.intrinsic_name
        suffix += ".p0" if name.startswith("masked") else ""
        return self._call(f"llvm.{name}.{suffix}", result, *arguments)

    def _call(self, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.ir.module, signature, name)
        return self.ir.call(function, arguments)


def _arithmetic(instruction: str) -> Callable:
    return lambda call: getattr(call.ir, instruction)(call.lanes(0), call.lanes(1), flags=_FLAGS)


def _comparison(order: str) -> Callable:
    def write(call: _Call) -> ir.Value:
        return call.ir.uitofp(call.ir.fcmp_ordered(order, call.lanes(0), call.lanes(1)), _FLOATS)

    return write


def _logic(instruction: str) -> Callable:
    def write(call: _Call) -> ir.Value:
        return call.ir.uitofp(getattr(call.ir, instruction)(call.truth(0), call.truth(1)), _FLOATS)

    return write


def _signature_with_lanes(arguments: tuple) -> Any:
    return _LANES(*arguments) if _LANES in arguments else None


_BINARY = {
    "add iadd": _arithmetic("fadd"),
    "sub isub": _arithmetic("fsub"),
    "mul imul": _arithmetic("fmul"),
    "truediv": _arithmetic("fdiv"),
    "lt": _comparison("<"),
    "gt": _comparison(">"),
    "eq": _comparison("=="),
    "ne": _comparison("!="),
    "and_": _logic("and_"),
    "or_": _logic("or_"),
}
for _names, _write in _BINARY.items():
    for _function in map(vars(operator).__getitem__, _names.split()):
        _declare(_function, _signature_with_lanes)
        _define(_function, _write, _LanesType, _LanesType)
        for _number in (types.Number, types.Boolean):
            _define(_function, _write, _LanesType, _number)
            _define(_function, _write, _number, _LanesType)
for _function, _write in (
    (abs, _Call.abs),
    (operator.neg, lambda call: call.ir.fneg(call.lanes(0))),
):
    _declare(_function, _signature_with_lanes)
    _define(_function, _write, _LanesType)
