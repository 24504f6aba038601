"""Compiles a helper no further than its callers need it: to LLVM's unoptimised code.

Numba would optimise every helper and give it machine code that nothing calls, and then do both
again in each function above it. That is a third of the time of a first start.
"""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkOnlyLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        """Without machine code there is no place for the environment, which no helper reads."""
        return SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class HelperCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        # These are Numba's private methods. A release without them compiles in full.
        if all(hasattr(JITCodeLibrary, name) for name in _OVERRIDDEN):
            codegen = self.state.targetctx.codegen()
            self.state.library = _LinkOnlyLibrary(codegen, function.__qualname__)
        return super().compile_extra(function)


_OVERRIDDEN = ("codegen", "_optimize_final_module", "_finalize_final_module")
