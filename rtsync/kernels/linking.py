"""Spares numba from building machine code for kernels that only other kernels call.

Numba optimizes each function together with all that it calls, so a kernel five calls deep is built
six times, and five of them never run. Here it is built once, within its entry. This leans on
numba's internals, so it is used only with the versions that it has been tested on. Others compile
the same kernels more slowly.
"""

from typing import Any

import numba

_TESTED = ((0, 62), (0, 68))


def linking_options() -> dict[str, Any]:
    """Options for `numba.njit`."""
    if not _TESTED[0] <= numba.version_info.short <= _TESTED[1]:
        return {}
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class UnbuiltLibrary(JITCodeLibrary):  # type: ignore[misc]
        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    class LinkingCompiler(Compiler):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            context = self.state.targetctx  # a copy for this function alone
            self.state.library = UnbuiltLibrary(context.codegen(), self.state.func_id.func_qualname)
            # The dispatcher wants a built-in function of its own as a key, and never calls it.
            context.get_executable = lambda library, *_: [library].copy
            return super().define_pipelines()

    return {"pipeline_class": LinkingCompiler}
