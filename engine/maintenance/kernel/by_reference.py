"""Handing the state from kernel to kernel as one pointer.

Numba passes a tuple of arrays as some two hundred separate numbers. Kernels that call each other are then fast only if
all are inlined, which makes them slow to compile.
"""

from typing import Any, cast

import numba
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from engine.base.jit import F


class _Reference(types.Type):  # type: ignore[misc]
    """Numba's type of a pointer to a named tuple, whose fields are read as those of the tuple itself."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference_to_{target.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.target


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.target[reference.target.fields.index(name)]


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name)))


@intrinsic  # type: ignore[untyped-decorator]
def by_reference(typing_context: Any, state: Any) -> Any:
    """Point to a named tuple. The pointer holds until the kernel that took it returns."""
    return _Reference(state)(state), lambda context, builder, _, given: cgutils.alloca_once_value(builder, given[0])


def inner_kernel(function: F) -> F:
    """Compile a kernel that makes no array, and that only other kernels may call. It is cached as a part of those."""
    left_out = {"no_rewrites": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # to compile faster
    return cast(F, numba.njit(error_model="numpy", _nrt=False, **left_out)(function))
