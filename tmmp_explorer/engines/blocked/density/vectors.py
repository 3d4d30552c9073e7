"""Writing a function in LLVM's language, in which each number is a vector of several lanes.

numba would need many seconds for each combination of components, and would not use the lanes.
Its own back end, llvmlite, compiles this text in a fraction of a second.
"""

import struct
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Any

import numpy as np

Integer = int | str  # a constant, or the name of a whole number in the function
_ONE_COMPILER = threading.Lock()


@dataclass(frozen=True, eq=False, slots=True)
class Value:
    """Arithmetic on it writes instructions. Zeros and ones are folded away."""

    function: "Function"
    name: str

    def _with(self, operation: str, left: Any, right: Any) -> "Value":
        f = self.function
        return f.value(f"{operation} contract arcp {f.vector} {f.text(left)}, {f.text(right)}")

    def __add__(self, other: Any) -> Any:
        return self if other == 0 else self._with("fadd", self, other)

    def __sub__(self, other: Any) -> Any:
        return self if other == 0 else self._with("fsub", self, other)

    def __rsub__(self, other: Any) -> Any:
        return -self if other == 0 else self._with("fsub", other, self)

    def __mul__(self, other: Any) -> Any:
        return 0.0 if other == 0 else self if other == 1 else self._with("fmul", self, other)

    def __truediv__(self, other: Any) -> Any:
        return self._with("fdiv", self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return 0.0 if other == 0 else self._with("fdiv", other, self)

    def __neg__(self) -> "Value":
        return self.function.value(f"fneg {self.function.vector} {self.name}")

    __radd__, __rmul__ = __add__, __mul__


class Function:
    """It takes a table of the addresses of `arrays`, each shaped (slot, field, lane) or flat."""

    def __init__(self, lanes: int, arrays: dict[str, np.ndarray]) -> None:
        self.lanes, self.arrays = lanes, arrays
        self.vector, self.bits = f"<{lanes} x double>", f"<{lanes} x i64>"
        self._opening: dict[str, str] = {}
        self._lines: list[str] = []
        self._names = count()

    def emit(self, instruction: str) -> str:
        name = f"%v{next(self._names)}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def value(self, instruction: str) -> Value:
        return Value(self, self.emit(instruction))

    def text(self, number: Any) -> str:
        if isinstance(number, Value):
            return number.name
        return f"splat (double 0x{struct.pack('>d', number).hex()})"

    def builtin(self, name: str, number: Value) -> Value:
        return self.value(
            f"call {self.vector} @llvm.{name}.v{self.lanes}f64({self.vector} {number.name})"
        )

    def choose(self, left: Any, relation: str, right: Any, if_so: Any, if_not: Any) -> Value:
        test = self.emit(f"fcmp {relation} {self.vector} {self.text(left)}, {self.text(right)}")
        options = f"{self.vector} {self.text(if_so)}, {self.vector} {self.text(if_not)}"
        return self.value(f"select <{self.lanes} x i1> {test}, {options}")

    def on_bits(self, number: Value, **operations: int) -> Value:
        """Integer operations, in turn, on the bits of a number."""
        bits = self.emit(f"bitcast {self.vector} {number.name} to {self.bits}")
        for operation, other in operations.items():
            bits = self.emit(f"{operation.rstrip('_')} {self.bits} {bits}, splat (i64 {other})")
        return self.value(f"bitcast {self.bits} {bits} to {self.vector}")

    def _place(self, array: str, slot: Integer, field: int = 0, lane: int = 0) -> str:
        number, shape = list(self.arrays).index(array), self.arrays[array].shape
        self._opening[array] = (
            f"%p{number} = getelementptr ptr, ptr %table, i64 {number}\n"
            f"%a{number} = load ptr, ptr %p{number}"
        )
        within = field * int(np.prod(shape[2:])) + lane
        record = f"[{int(np.prod(shape[1:]))} x i64]"
        return self.emit(f"getelementptr {record}, ptr %a{number}, i64 {slot}, i64 {within}")

    def integer(self, array: str, slot: Integer, field: int = 0, lane: int = 0) -> str:
        return self.emit(f"load i64, ptr {self._place(array, slot, field, lane)}")

    def load(self, array: str, slot: Integer, field: int = 0) -> Value:
        return self.value(f"load {self.vector}, ptr {self._place(array, slot, field)}, align 8")

    def store(self, array: str, slot: Integer, numbers: Sequence[Any], first: int = 0) -> None:
        for field, number in enumerate(numbers, start=first):
            place = self._place(array, slot, field)
            self._lines.append(f"store {self.vector} {self.text(number)}, ptr {place}, align 8")

    def _element(self, array: str, position: Integer) -> str:
        return self.emit(f"getelementptr double, ptr {self._place(array, 0)}, i64 {position}")

    def positions(self, array: str, slot: Integer, field: int = 0) -> list[str]:
        return [self.integer(array, slot, field, lane) for lane in range(self.lanes)]

    def gather(self, array: str, positions: Sequence[Integer]) -> Value:
        """One element of the flattened array for each lane."""
        vector = "poison"
        loaded = {p: self.emit(f"load double, ptr {self._element(array, p)}") for p in positions}
        for lane, position in enumerate(positions):
            one = f"double {loaded[position]}, i32 {lane}"
            vector = self.emit(f"insertelement {self.vector} {vector}, {one}")
        return Value(self, vector)

    def add_at(self, array: str, positions: Sequence[Integer], number: Any) -> None:
        for lane, position in enumerate(positions):
            place = self._element(array, position)
            own = self.emit(f"extractelement {self.vector} {self.text(number)}, i32 {lane}")
            total = self.emit(f"fadd double {own}, {self.emit(f'load double, ptr {place}')}")
            self._lines.append(f"store double {total}, ptr {place}")

    def _variable(self, kind: str) -> str:
        name = f"%v{next(self._names)}"
        self._opening[name] = f"{name} = alloca {kind}"
        return name

    def loop(self, start: Integer, stop: Integer, *, backwards: bool = False) -> Iterator[str]:
        """Yields once: what is written meanwhile is the body."""
        counter = self._variable("i64")
        test, body, done = (f"{part}{counter[1:]}" for part in ("test", "body", "done"))
        self._lines += [f"store i64 {stop if backwards else start}, ptr {counter}"]
        self._lines += [f"br label %{test}", f"{test}:"]
        now = self.emit(f"load i64, ptr {counter}")
        more = self.emit(f"icmp ne i64 {now}, {start if backwards else stop}")
        after = self.emit(f"add i64 {now}, {-1 if backwards else 1}")
        self._lines += [f"br i1 {more}, label %{body}, label %{done}", f"{body}:"]
        yield after if backwards else now
        self._lines += [f"store i64 {after}, ptr {counter}", f"br label %{test}", f"{done}:"]

    def carried(self, numbers: Sequence[Any]) -> "Carried":
        variables = Carried(self, [self._variable(self.vector) for _ in numbers])
        variables.set(numbers)
        return variables

    def write(self, instruction: str) -> None:
        self._lines.append(instruction)

    def address(self) -> int:
        """Of the compiled function. The same text is compiled once in a process."""
        builtins = [
            f"declare {self.vector} @llvm.{name}.v{self.lanes}f64({self.vector})"
            for name in ("sqrt", "fabs")
        ]
        body = [*self._opening.values(), *self._lines, "ret void"]
        text = "\n".join([*builtins, "define void @f(ptr %table) {", *body, "}"])
        with _ONE_COMPILER:
            return _compiled(text).get_function_address("f")


@dataclass(frozen=True)
class Carried:
    """Numbers that one turn of a loop leaves for the next."""

    function: Function
    places: list[str]

    def get(self) -> list[Value]:
        f = self.function
        return [f.value(f"load {f.vector}, ptr {place}") for place in self.places]

    def set(self, numbers: Sequence[Any]) -> None:
        f = self.function
        for place, number in zip(self.places, numbers, strict=True):
            f.write(f"store {f.vector} {f.text(number)}, ptr {place}")


@cache
def _compiled(text: str) -> Any:
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), jit=True
    )
    module = llvm.parse_assembly(text, llvm.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=1)
    tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine
