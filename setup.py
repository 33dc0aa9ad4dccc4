"""Compiles every Cython module in the package. All other metadata is in pyproject.toml."""

import multiprocessing
import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_py import build_py

# Fused multiply-add would make the loops' results differ between processors.
COMPILE_FLAGS = ["-ffp-contract=off"]
ALWAYS_INLINE = []
if "-O" not in os.environ.get("CFLAGS", ""):
    # Packing neighbouring fields into vectors stalls the loads that follow.
    COMPILE_FLAGS += ["-O2", "-g0", "-fno-tree-slp-vectorize"]
    # Many small steps make up a request, and the compiler would leave calls between them.
    ALWAYS_INLINE = ["-DCYTHON_INLINE=inline __attribute__((always_inline))"]
    # The log formats have many rare paths, and are faster if GCC chooses. Clang ignores this.
    COMPILE_FLAGS += ["--param=max-inline-insns-single=250"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}


class BuildWithExample(build_py):
    """Ships the example config inside the package, where `ttld demo` finds it."""

    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            self.copy_file("config.example.yaml", str(Path(self.build_lib, "ttld")))


extensions = [
    Extension(
        ".".join(path.with_suffix("").parts),
        [str(path)],
        extra_compile_args=COMPILE_FLAGS + ([] if "formats" in path.parts else ALWAYS_INLINE),
    )
    for path in sorted(Path("ttld").rglob("*.pyx"))
]
# A worker that is not forked would run this file again.
translators = os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0
setup(
    cmdclass={"build_py": BuildWithExample},
    ext_modules=cythonize(
        extensions, build_dir="build/c", compiler_directives=DIRECTIVES, nthreads=translators
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
