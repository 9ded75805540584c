"""LLVM code for the functions of `lanes` that read and write arrays."""

from collections.abc import Callable
from functools import reduce
from itertools import chain
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from vision_app._compiled.vector.call import (
    BIT,
    DOUBLES,
    FLOATS,
    INDEX,
    INT,
    INTS,
    NUMBERS,
    WIDTH,
    Call,
)


class Access(Call):
    def load(self) -> ir.Value:
        return self._to_floats(self._entries(self._index(-1)), self.types[0].dtype)

    def load_doubles(self) -> ir.Value:
        entries = self._entries(self._index(-1), repeating=False)
        return entries if entries.type == DOUBLES else self.ir.fpext(entries, DOUBLES)

    def load_pixels(self) -> ir.Value:
        stride = self.types[3].literal_value
        places = [stride * pixel + min(k, stride - 1) for pixel in range(WIDTH) for k in range(4)]
        # One shuffle gives each pixel a word of its own.
        words = self.ir.bitcast(self._shuffled(self._groups(self._index(1)), places), INTS)
        shifted = (self.ir.lshr(words, INTS(shift)) for shift in (0, 8, 16))
        colours = [self.ir.sitofp(self.ir.and_(word, INTS(255)), FLOATS) for word in shifted]
        return cgutils.pack_array(self.ir, colours)

    def load_blocks(self) -> ir.Value:
        side = self.types[3].literal_value
        top = self.ir.mul(self._index(1), INDEX(side))
        odd_rows = (self.ir.add(top, INDEX(odd)) for odd in range(1, side, 2))
        sums = reduce(self.ir.add, (self._partial_sums(self._groups(y)) for y in odd_rows))
        while sums.type.count > WIDTH:
            sums = self._pair_sums(sums)
        return self.ir.sitofp(self.ir.trunc(sums, INTS), FLOATS)

    def load_doubled(self) -> ir.Value:
        x = self._index(-1)
        entries = self._entries(self.ir.ashr(x, INDEX(1)))
        odd, even = ([(lane + late) // 2 for lane in range(WIDTH)] for late in (1, 0))
        doubled = self._shuffled(entries, odd), self._shuffled(entries, even)
        chosen = self.ir.select(self.ir.trunc(x, BIT), *doubled)
        return self._to_floats(chosen, self.types[0].dtype)

    def store(self) -> ir.Value:
        line, value = self._line(1)[0], self.lanes(0)
        vector = ir.VectorType(line.type.pointee, WIDTH)
        if (value.type, vector) == (DOUBLES, FLOATS):
            value = self.ir.fptrunc(value, FLOATS)
        elif vector != value.type:
            value = self.ir.trunc(self.ir.fptosi(value, INTS), vector)
        return self._write(value, 1)

    def store_marked(self) -> ir.Value:
        value = self.context.cast(self.ir, self.values[1], self.types[1], self.types[2].dtype)
        bits = self.ir.trunc(self._index(0), ir.IntType(WIDTH))
        marked = self.ir.bitcast(bits, ir.VectorType(BIT, WIDTH))
        before = self._entries(self._index(-1), 2)
        return self._write(self.ir.select(marked, self._repeated(value), before), 2)

    def fetch(self) -> ir.Value:
        entry = self.ir.gep(self._line(0, clamped=False)[0], [self._index(-1)])
        address = self.ir.bitcast(entry, cgutils.voidptr_t)
        for_reading, into_l1, as_data = INT(0), INT(3), INT(1)
        self._call("llvm.prefetch.p0", ir.VoidType(), address, for_reading, into_l1, as_data)
        return self.context.get_dummy_value()

    def gather(self) -> ir.Value:
        line, length = self._line(0)
        last = self._repeated(self.ir.trunc(self.ir.sub(length, INDEX(1)), INT))
        from_start = self._intrinsic("smax", INTS, self.ir.fptosi(self.lanes(1), INTS), INTS(0))
        entries = self._by_place(
            lambda at: self.ir.load(self.ir.gep(line, [self.ir.zext(at, INDEX)])),
            self._intrinsic("umin", INTS, from_start, last),
        )
        return self._to_floats(entries, self.types[0].dtype)

    def _entries(self, x: ir.Value, argument: int = 0, repeating: bool = True) -> ir.Value:
        """One for each lane, from `x` on, in the array's own type."""
        line, length = self._line(argument)
        vector = ir.VectorType(line.type.pointee, WIDTH)
        start = self.ir.bitcast(self.ir.gep(line, [x]), vector.as_pointer())

        def at_border() -> ir.Value:
            before, inside = self._lanes_within(x, length)
            border = vector(None)
            if repeating:
                ends = (self._entry(line, length, end) for end in (INDEX(0), length))
                border = self.ir.select(before, *map(self._repeated, ends))
            return self._intrinsic("masked.load", vector, start, INT(1), inside, border)

        return self._either(x, WIDTH, length, lambda: self.ir.load(start, align=1), at_border)

    def _write(self, entries: ir.Value, argument: int) -> ir.Value:
        (line, length), x = self._line(argument), self._index(-1)
        start = self.ir.bitcast(self.ir.gep(line, [x]), entries.type.as_pointer())
        with self.ir.if_else(self._fits(x, WIDTH, length), likely=True) as (within, at_border):
            with within:
                self.ir.store(entries, start, align=1)
            with at_border:
                inside = self._lanes_within(x, length)[1]
                self._intrinsic("masked.store", ir.VoidType(), entries, start, INT(1), inside)
        return self.context.get_dummy_value()

    def _groups(self, y: ir.Value) -> ir.Value:
        """Of row `y`, as many bytes for each lane as the last argument says."""
        count = self.types[-1].literal_value
        (line, length), x = self._line(0, [y]), self.ir.mul(self._index(2), INDEX(count))
        vector = ir.VectorType(line.type.pointee, count * WIDTH)

        def at_border() -> ir.Value:
            copy = cgutils.alloca_once(self.ir, line.type.pointee, vector.count)
            with cgutils.for_range(self.ir, INDEX(vector.count)) as loop:
                entry = self._entry(line, length, self.ir.add(x, loop.index))
                self.ir.store(entry, self.ir.gep(copy, [loop.index]))
            return copy

        start = self._either(x, vector.count, length, lambda: self.ir.gep(line, [x]), at_border)
        return self.ir.load(self.ir.bitcast(start, vector.as_pointer()), align=1)

    def _partial_sums(self, groups: ir.Value) -> ir.Value:
        """Each lane's bytes, added up as far as is cheap, with room to add more."""
        if groups.type.count == 8 * WIDTH and self._has("avx2"):
            fours = []  # one instruction each, which LLVM does not find by itself
            for quarter in chain.from_iterable(map(self._halves, self._halves(groups))):
                result = ir.VectorType(INDEX, 4)
                fours.append(self._call("llvm.x86.avx2.psad.bw", result, quarter, quarter.type(0)))
            return self._joined(self._joined(*fours[:2]), self._joined(*fours[2:]))
        return self._pair_sums(groups)

    def _pair_sums(self, numbers: ir.Value) -> ir.Value:
        """Neighbours, as the halves of a number twice as wide."""
        bits = numbers.type.element.width
        wide = ir.VectorType(ir.IntType(2 * bits), numbers.type.count // 2)
        pairs = self.ir.bitcast(numbers, wide)
        return self.ir.add(self.ir.and_(pairs, wide(2**bits - 1)), self.ir.lshr(pairs, wide(bits)))

    def _line(
        self, argument: int, at: list[ir.Value] | None = None, clamped: bool = True
    ) -> tuple[ir.Value, ir.Value]:
        """The start and length of the array's line that `at`, or the next arguments, lead to."""
        array = self.context.make_array(self.types[argument])(
            self.context, self.ir, self.values[argument]
        )
        *sides, length = cgutils.unpack_tuple(self.ir, array.shape)
        start, strides = array.data, cgutils.unpack_tuple(self.ir, array.strides)
        for axis, side in enumerate(sides):
            index = at[axis] if at else self._index(argument + 1 + axis)
            index = self._clamped(index, side) if clamped else index
            as_bytes = self.ir.bitcast(start, cgutils.voidptr_t)
            moved = self.ir.gep(as_bytes, [self.ir.mul(index, strides[axis])])
            start = self.ir.bitcast(moved, start.type)
        return start, length

    def _entry(self, line: ir.Value, length: ir.Value, index: ir.Value) -> ir.Value:
        return self.ir.load(self.ir.gep(line, [self._clamped(index, length)]))

    def _clamped(self, index: ir.Value, length: ir.Value) -> ir.Value:
        from_start = self._intrinsic("smax", INDEX, index, INDEX(0))
        return self._intrinsic("umin", INDEX, from_start, self.ir.sub(length, INDEX(1)))

    def _fits(self, x: ir.Value, count: int, length: ir.Value) -> ir.Value:
        starts = self._intrinsic("usub.sat", INDEX, length, INDEX(count - 1))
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
        before, unended = (self._lanes_below(self.ir.sub(end, x)) for end in (INDEX(0), length))
        return before, self.ir.xor(before, unended)

    def _lanes_below(self, count: ir.Value) -> ir.Value:
        held = self._clamped(count, INDEX(WIDTH + 1))  # a line may be too long for 32 bits
        return self.ir.icmp_signed("<", NUMBERS, self._repeated(self.ir.trunc(held, INT)))

    def _to_floats(self, vector: ir.Value, dtype: Any) -> ir.Value:
        if dtype == types.float32:
            return vector
        return (self.ir.sitofp if dtype.signed else self.ir.uitofp)(vector, FLOATS)
