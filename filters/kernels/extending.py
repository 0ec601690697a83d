"""Teaches Numba a function by its LLVM instructions, which compiles far quicker than its Python body would."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin

from .numba_internals import AbstractTemplate, BaseContext, Signature, infer_global, signature

Function = TypeVar("Function", bound=Callable[..., object])
BYTES, INDEX = ir.IntType(8).as_pointer(), ir.IntType(64)


class Call(NamedTuple):
    """A call that is being compiled."""

    context: BaseContext
    builder: ir.IRBuilder
    kinds: Sequence[types.Type]
    values: Sequence[ir.Value]
    result: types.Type

    def argument(self, place: int, kind: types.Type) -> ir.Value:
        return self.context.cast(self.builder, self.values[place], self.kinds[place], kind)


def shuffle(builder: ir.IRBuilder, first: ir.Value, second: ir.Value, order: Iterable[int]) -> ir.Value:
    """Picks from the elements of both vectors, counted end to end."""
    indices = list(order)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(indices)), indices))


def symbol(builder: ir.IRBuilder, name: str, kind: ir.Type) -> ir.Value:
    """The address that `add_symbol` has given this name, in whichever process loads the kernel."""
    return builder.module.globals.get(name) or ir.GlobalVariable(builder.module, kind, name)


def built_in(
    result: Callable[..., types.Type | None], emit: Callable[[Call], ir.Value], *matched: type
) -> Callable[[Function], Function]:
    """`result` gives the type that a call returns, from those of its arguments. The decorated function
    says what it means, for readers and mypy. An operator is taught only for the `matched` types."""

    def teach(function: Function) -> Function:
        class Typing(AbstractTemplate):
            key = function

            def generic(self, arguments: Sequence[types.Type], _: object) -> Signature | None:
                kinds = [types.unliteral(kind) for kind in arguments]
                fits = not matched or (len(kinds) == len(matched) and all(map(isinstance, kinds, matched)))
                kind = result(*kinds) if fits else None
                return None if kind is None else signature(kind, *kinds)

        def lower(context: BaseContext, builder: ir.IRBuilder, call: Signature, values: list[ir.Value]) -> ir.Value:
            value = emit(Call(context, builder, call.args, values, call.return_type))
            return context.get_dummy_value() if call.return_type == types.none else value

        infer_global(function, types.Function(Typing))
        lower_builtin(function, *(matched or [types.VarArg(types.Any)]))(lower)
        return function

    return teach
