"""The type of lanes, and the pieces of LLVM code that their functions are written with."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

WIDTH = 16

BIT, INT, INDEX = ir.IntType(1), ir.IntType(32), ir.IntType(64)
FLOATS, INTS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(INT, WIDTH)
DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
NUMBERS = INTS(list(range(WIDTH)))


class LanesType(types.Type):
    def __init__(self, dtype: types.Float) -> None:
        super().__init__(f"lanes of {dtype}")
        self.dtype = dtype


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: LanesType) -> None:
        super().__init__(manager, lanes_type, DOUBLES if lanes_type == DOUBLE_TYPE else FLOATS)


LANES_TYPE, DOUBLE_TYPE = LanesType(types.float32), LanesType(types.float64)


class Call:
    """One call in a kernel that is being compiled."""

    def __init__(self, context: Any, builder: ir.IRBuilder, signature: Any, values: list) -> None:
        self.context, self.ir, self.types, self.values = context, builder, signature.args, values

    def lanes(self, argument: int) -> ir.Value:
        value, value_type = self.values[argument], self.types[argument]
        if isinstance(value_type, LanesType):
            return value
        dtype = types.float64 if DOUBLE_TYPE in self.types else types.float32
        return self._repeated(self.context.cast(self.ir, value, value_type, dtype))

    def truth(self, argument: int) -> ir.Value:
        return self.ir.fcmp_unordered("!=", self.lanes(argument), FLOATS(0.0))

    def _index(self, argument: int) -> ir.Value:
        return self.context.cast(self.ir, self.values[argument], self.types[argument], types.int64)

    def _has(self, feature: str) -> bool:
        return f"+{feature}" in self.context.codegen().magic_tuple()[2].split(",")

    def _by_place(self, entry_at: Callable, places: ir.Value) -> ir.Value:
        entries = [entry_at(self.ir.extract_element(places, INT(i))) for i in range(WIDTH)]
        vector = ir.VectorType(entries[0].type, WIDTH)(ir.Undefined)
        for lane, entry in enumerate(entries):
            vector = self.ir.insert_element(vector, entry, INT(lane))
        return vector

    def _halves(self, vector: ir.Value) -> list[ir.Value]:
        half = vector.type.count // 2
        return [self._shuffled(vector, list(range(first, first + half))) for first in (0, half)]

    def _joined(self, first: ir.Value, second: ir.Value) -> ir.Value:
        count = 2 * first.type.count
        return self.ir.shuffle_vector(first, second, ir.VectorType(INT, count)(list(range(count))))

    def _shuffled(self, vector: ir.Value, places: list[int]) -> ir.Value:
        return self.ir.shuffle_vector(vector, vector, ir.VectorType(INT, len(places))(places))

    def _repeated(self, scalar: ir.Value) -> ir.Value:
        vector = ir.VectorType(scalar.type, WIDTH)(ir.Undefined)
        vector = self.ir.insert_element(vector, scalar, INT(0))
        return self._shuffled(vector, [0] * WIDTH)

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
