"""From LLVM's language to machine code for this processor, with the LLVM that Numba brings."""

import hashlib
from functools import cache
from typing import Any

from llvmlite import binding
from numba.core.compiler_lock import global_compiler_lock

from hydro.kernels.cache import CPU_FEATURES, CPU_NAME, cached_bytes

LANES = 8 if "+avx512f" in CPU_FEATURES else 4


def _machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(CPU_NAME, CPU_FEATURES, 3, relocation, jit=True)


@cache
def _engine() -> Any:
    return binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())


def optimised(source: str) -> Any:
    """A module after LLVM's passes. Its vectors are written out, so no loop needs changing."""
    module, machine = binding.parse_assembly(source), _machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = binding.create_pipeline_tuning_options(2)
    options.loop_vectorization = options.loop_unrolling = options.loop_interleaving = False
    passes = binding.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return module


@cache
def address_of(source: str) -> int:
    """Where the function `kernel` of a module starts. The source is its own key in the cache."""
    name = f"kernel_{hashlib.sha256(source.encode()).hexdigest()[:24]}"
    source = source.replace("@kernel(", f"@{name}(")
    with global_compiler_lock:
        code = cached_bytes(name, lambda: _machine().emit_object(optimised(source)))
        _engine().add_object_file(binding.ObjectFileRef.from_data(code))
        _engine().finalize_object()
        return _engine().get_function_address(name)
