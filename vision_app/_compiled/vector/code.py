"""Teaches Numba the functions of `lanes`, as LLVM vector code that suits any processor."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from vision_app._compiled.jit import FINITE_MATH, Function
from vision_app._compiled.vector.call import (
    BIT,
    DOUBLE_TYPE,
    DOUBLES,
    FLOATS,
    INDEX,
    INT,
    INTS,
    LANES_TYPE,
    NUMBERS,
    WIDTH,
    LanesType,
)
from vision_app._compiled.vector.memory import Access

_FLAGS = tuple(sorted(FINITE_MATH))
_RESULTS = {
    "load_pixels": types.UniTuple(LANES_TYPE, 3),
    **dict.fromkeys(("load_doubles", "zero_doubles"), DOUBLE_TYPE),
    "any_lane": types.boolean,
    **dict.fromkeys(("store", "store_marked", "fetch"), types.none),
    **dict.fromkeys(("first_lane", "lane_bits"), types.int64),
    **dict.fromkeys(("first_bit", "last_bit", "count_bits"), types.int64),
}


def compiled(function: Function) -> Function:
    """In kernels, `function` becomes the code that `_Call`'s method of its name writes."""
    _declare(function, partial(_signature, function.__name__))
    _define(function, getattr(_Call, function.__name__), types.VarArg(types.Any))
    return function


def _signature(name: str, arguments: tuple) -> Any:
    result = arguments[0].dtype if name == "total" else _RESULTS.get(name, LANES_TYPE)
    return result(*arguments)


def _declare(function: Callable, signature_for: Callable) -> None:
    class Template(AbstractTemplate):
        key, prefer_literal = function, function.__name__ in ("load_pixels", "load_blocks")

        def generic(self, arguments: tuple, keywords: dict) -> Any:
            return signature_for(arguments)

    infer_global(function, types.Function(Template))


def _define(function: Callable, write: Callable, *argument_types: Any) -> None:
    lower_builtin(function, *argument_types)(lambda *call: write(_Call(*call)))


class _Call(Access):
    """Adds the functions that need no memory."""

    def lane_numbers(self) -> ir.Value:
        return self.ir.sitofp(NUMBERS, FLOATS)

    def splat(self) -> ir.Value:
        return self.lanes(0)

    def zero_doubles(self) -> ir.Value:
        return DOUBLES(0.0)

    def pick(self) -> ir.Value:
        lanes, places = self.values[0], self.ir.fptosi(self.lanes(1), INTS)
        # LLVM has no shuffle by places that vary, and does not find x86's by itself.
        if self._has("avx512f"):
            return self._call("llvm.x86.avx512.permvar.sf.512", FLOATS, lanes, places)
        if self._has("avx2"):
            low, high = (self._pick_of_eight(half, places) for half in self._halves(lanes))
            is_high = self.ir.icmp_unsigned("!=", self.ir.and_(places, INTS(8)), INTS(0))
            return self.ir.select(is_high, high, low)
        places = self.ir.and_(places, INTS(WIDTH - 1))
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
        return self._intrinsic("sqrt", FLOATS, self.lanes(0))

    def floor(self) -> ir.Value:
        return self._intrinsic("floor", FLOATS, self.lanes(0))

    def abs(self) -> ir.Value:
        return self._intrinsic("fabs", FLOATS, self.lanes(0))

    def total(self) -> ir.Value:
        sums = self.lanes(0)
        for reach in (8, 4, 2, 1):
            sums = self.ir.fadd(sums, self._shuffled(sums, [lane ^ reach for lane in range(WIDTH)]))
        return self.ir.extract_element(sums, INT(0))

    def any_lane(self) -> ir.Value:
        return cgutils.is_true(self.ir, self._bits())

    def first_lane(self) -> ir.Value:
        return self.ir.zext(self.ir.cttz(self._bits(), BIT(0)), INDEX)

    def lane_bits(self) -> ir.Value:
        return self.ir.zext(self._bits(), INDEX)

    def count_bits(self) -> ir.Value:
        return self.ir.ctpop(self._index(0))

    def first_bit(self) -> ir.Value:
        return self.ir.cttz(self._index(0), BIT(0))

    def last_bit(self) -> ir.Value:
        return self.ir.sub(INDEX(63), self.ir.ctlz(self._index(0), BIT(0)))

    def _bits(self) -> ir.Value:
        return self.ir.bitcast(self.truth(0), ir.IntType(WIDTH))

    def _pick_of_eight(self, eight: ir.Value, places: ir.Value) -> ir.Value:
        permute = partial(self._call, "llvm.x86.avx2.permps", eight.type, eight)
        return self._joined(*map(permute, self._halves(places)))

    def _winner(self, order: str, first: ir.Value, second: ir.Value) -> ir.Value:
        return self.ir.select(self.ir.fcmp_ordered(order, first, second), first, second)


def _arithmetic(instruction: str) -> Callable:
    def write(call: _Call) -> ir.Value:
        flags = ("contract",) if DOUBLE_TYPE in call.types else _FLAGS
        return getattr(call.ir, instruction)(call.lanes(0), call.lanes(1), flags=flags)

    return write


def _comparison(order: str) -> Callable:
    def write(call: _Call) -> ir.Value:
        return call.ir.uitofp(call.ir.fcmp_ordered(order, call.lanes(0), call.lanes(1)), FLOATS)

    return write


def _logic(instruction: str) -> Callable:
    def write(call: _Call) -> ir.Value:
        return call.ir.uitofp(getattr(call.ir, instruction)(call.truth(0), call.truth(1)), FLOATS)

    return write


def _signature_with_lanes(arguments: tuple) -> Any:
    kinds = {kind for kind in arguments if isinstance(kind, LanesType)}
    return kinds.pop()(*arguments) if len(kinds) == 1 else None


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
        _define(_function, _write, LanesType, LanesType)
        for _number in (types.Number, types.Boolean):
            _define(_function, _write, LanesType, _number)
            _define(_function, _write, _number, LanesType)
for _function, _write in (
    (abs, _Call.abs),
    (operator.neg, lambda call: call.ir.fneg(call.lanes(0))),
):
    _declare(_function, _signature_with_lanes)
    _define(_function, _write, LanesType)
