"""Compiling a function that only other compiled functions call, without the work that its caller does again.

Numba optimises every function together with all that it calls, and makes machine code of the whole. In a deep tree
of calls, the leaves go through that once for each level, although only the root's code is ever run.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkedOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Give the execution engine only the variables that numba writes to after compiling."""
        self._finalize_dynamic_globals()
        names = [variable.name for variable in self._final_module.global_variables if "NumbaEnv" in variable.name]
        variables = "".join(f'\n@"{name}" = common global i8* null' for name in names)
        self._codegen._add_module(binding.parse_assembly(f"{self._codegen._create_empty_module(self.name)}{variables}"))
        self._codegen._engine.finalize_object()
        self._finalized = True


class LinkedOnly(Compiler):  # type: ignore[misc]
    """Numba's `pipeline_class` for a function that Python never calls, and that does not call itself."""

    def __init__(self, typing_context: Any, target_context: Any, library: Any, *others: Any) -> None:
        super().__init__(typing_context, target_context, _LinkedOnlyLibrary(target_context.codegen(), "inner"), *others)
