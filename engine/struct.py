"""Named groups of arrays and scalars that Python and kernels share in place.

A kernel receives a Struct as one pointer to a table of words: a value for each scalar, an address
for each inner Struct, and an address and a length for each array. A named tuple of arrays would
be unpacked at every call, which takes longer than most queries do.

Kernels may assign to scalar fields and to array elements. Only Python may replace an array, and
only while no kernel runs on the Struct. The Python object keeps its arrays alive.
"""

from collections.abc import Callable
from typing import Any, ClassVar, dataclass_transform, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

_WORD = ir.IntType(64)
_PLAIN_TYPES = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    range: types.range_state64_type,
    type(None): types.void,
}


def numba_type(annotation: Any) -> Any:
    """The one numba type that a Python annotation stands for."""
    if annotation in _PLAIN_TYPES:
        return _PLAIN_TYPES[annotation]
    if get_origin(annotation) is tuple:
        return types.Tuple([numba_type(part) for part in get_args(annotation)])
    if get_origin(annotation) is None:
        return annotation._numba_type_
    element = get_args(annotation)[-1]
    return types.Array(numba.from_dtype(np.dtype((get_args(element) or [element])[0])), 1, "C")


@dataclass_transform(kw_only_default=True, eq_default=False)
class Struct:
    """Subclass with annotated fields: int, float, bool, the types of `arrays`, or another Struct."""

    __slots__ = ("__dict__", "_address")
    _address: int
    _fields: ClassVar[dict[str, tuple[int, Any]]]
    _defaults: ClassVar[dict[str, Any]]
    _numba_type_: ClassVar["_StructType"]

    def __init_subclass__(cls) -> None:
        hints = {name: hint for name, hint in get_type_hints(cls).items() if not name.startswith("_")}
        cls._fields = {name: (2 * place, numba_type(hints[name])) for place, name in enumerate(hints)}
        cls._defaults = {name: vars(cls)[name] for name in hints if name in vars(cls)}
        cls._numba_type_ = _StructType(cls)
        for name, hint in hints.items():
            if hint in (int, float, bool):
                setattr(cls, name, property(_scalar_reader(hint, cls._fields[name][0])))

    def __init__(self, **fields: Any) -> None:
        words = np.zeros(2 * len(self._fields), np.int64)
        object.__setattr__(self, "_address", words.ctypes.data)
        vars(self).update(_integers=words.data, _floats=words.view(np.float64).data)
        fields = self._defaults | fields
        for name in self._fields:
            setattr(self, name, fields[name])

    def __setattr__(self, name: str, value: Any) -> None:
        word, kind = self._fields[name]
        own = vars(self)
        if kind is types.float64:
            own["_floats"][word] = float(value)
        elif kind is types.int64 or kind is types.boolean:
            own["_integers"][word] = int(value)
        elif isinstance(kind, types.Array):
            if value.dtype != kind.dtype.name.rstrip("_") or value.ndim != 1 or not value.flags.c_contiguous:
                raise TypeError(f"{type(self).__name__}.{name} must be a flat array of {kind.dtype}")
            own["_integers"][word], own["_integers"][word + 1], own[name] = (
                value.ctypes.data,
                len(value),
                value,
            )
        else:
            own["_integers"][word], own[name] = value._address, value

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        Struct.__init__(self, **fields)


def _scalar_reader(hint: type, word: int) -> Callable[[Any], Any]:
    if hint is float:
        return lambda struct: struct._floats[word]
    if hint is bool:
        return lambda struct: struct._integers[word] != 0
    return lambda struct: struct._integers[word]


class _StructType(types.Type):
    def __init__(self, struct: type[Struct]) -> None:
        self.struct = struct
        super().__init__(f"{struct.__module__}.{struct.__qualname__}")

    @property
    def key(self) -> type[Struct]:
        return self.struct  # not its name, which a reloaded module may give to another layout


@register_model(_StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _StructType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@infer_getattr
class _StructAttributes(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, kind: _StructType, name: str) -> Any:
        return kind.struct._fields[name][1] if name in kind.struct._fields else None


def _word(builder: Any, struct: Any, word: int, content: Any) -> Any:
    return builder.bitcast(builder.gep(struct, [_WORD(word)]), content.as_pointer())


@lower_getattr_generic(_StructType)
def _read_field(context: Any, builder: Any, kind: _StructType, struct: Any, name: str) -> Any:
    word, field = kind.struct._fields[name]
    if not isinstance(field, types.Array):
        return context.unpack_value(
            builder, field, _word(builder, struct, word, context.get_data_type(field))
        )
    element = context.get_data_type(field.dtype)
    stride = _WORD(context.get_abi_sizeof(element))
    array = context.make_array(field)(context, builder)
    context.populate_array(
        array,
        data=builder.load(_word(builder, struct, word, element.as_pointer())),
        shape=[builder.load(_word(builder, struct, word + 1, _WORD))],
        strides=[stride],
        itemsize=stride,
        meminfo=None,
    )
    return array._getvalue()


@lower_setattr_generic(_StructType)
def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (kind, given), (struct, value) = signature.args, arguments
    word, field = kind.struct._fields[name]
    if isinstance(field, types.Array | _StructType):
        raise TypeError(f"a kernel cannot replace {kind}.{name}")
    place = _word(builder, struct, word, context.get_data_type(field))
    context.pack_value(builder, field, context.cast(builder, value, given, field), place)


@unbox(_StructType)
def _unbox(kind: _StructType, struct: Any, boxing: Any) -> NativeValue:
    # `_address` is the only slot, so it follows the object's header. A look-up by name takes 100 ns.
    builder, python = boxing.builder, boxing.pyapi
    slot = builder.gep(builder.bitcast(struct, python.pyobj.as_pointer()), [_WORD(object.__basicsize__ // 8)])
    return NativeValue(builder.bitcast(python.long_as_voidptr(builder.load(slot)), _WORD.as_pointer()))
