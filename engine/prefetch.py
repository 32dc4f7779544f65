"""`prefetch(array, index)` lets a kernel ask for memory before it needs it. Any index is harmless."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_FLAG = ir.IntType(32)
_ADDRESS = ir.IntType(8).as_pointer()
_READ, _KEEP_CLOSE, _DATA = _FLAG(0), _FLAG(3), _FLAG(1)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), _ADDRESS)
        kind = ir.FunctionType(ir.VoidType(), [_ADDRESS, _FLAG, _FLAG, _FLAG])
        function = builder.module.declare_intrinsic("llvm.prefetch", [_ADDRESS], kind)
        builder.call(function, [address, _READ, _KEEP_CLOSE, _DATA])

    return types.void(array, types.int64), generate
