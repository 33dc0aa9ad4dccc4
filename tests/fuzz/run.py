"""Runs the fuzzers beside this file, with the compiled code under AddressSanitizer and UBSan.

    python -m tests.fuzz.run                       # the short, seeded run of CI
    python -m tests.fuzz.run lines --seconds 600 --seed 7

It needs clang and the PyPI package atheris. The sanitized build, the corpus and any input that
fails go to a folder outside the checkout. A fuzzer is a module `fuzz_NAME.py` with `seeds()` and
`check(data)`. Turn each finding into an ordinary test.
"""

import argparse
import importlib
import importlib.util
import logging
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FUZZERS = sorted(
    path.stem.removeprefix("fuzz_") for path in Path(__file__).parent.glob("fuzz_*.py")
)
NOT_FUZZED = ("*.so", "__pycache__", "models", "offline", "workloads")
ONLY_FOR_STATE = ("control", "daemon", "enforce")
PROGRESS = ("INFO:", "#", "\tNEW_FUNC")
SANITIZE = "-fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all"
# With this shortcut, Cython's own code adds 0 to a null pointer, which UBSan reports.
CYTHON_OPTIONS = "-DCYTHON_VECTORCALL_TPNEW=0"


def build(folder, names):
    """Copies keep their times, so only what changed is translated to C or compiled again."""
    left_out = shutil.ignore_patterns(*NOT_FUZZED, *(() if "state" in names else ONLY_FOR_STATE))
    for name in ("ttld", "tests", "build/c"):
        if (ROOT / name).exists():
            shutil.copytree(ROOT / name, folder / name, ignore=left_out, dirs_exist_ok=True)
    for name in ("setup.py", "pyproject.toml", "README.md", "config.example.yaml"):
        shutil.copy2(ROOT / name, folder)
    compiler = {
        "CC": "clang",
        "LDSHARED": "clang -shared",
        "CFLAGS": f"-O0 -gline-tables-only -w -fno-wrapv {SANITIZE} {CYTHON_OPTIONS}",
    }
    command = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.run(
        command, cwd=folder, env=os.environ | compiler, check=True, stdout=subprocess.DEVNULL
    )


def fuzz_here(name, flags):
    import atheris

    logging.disable(logging.WARNING)
    with atheris.instrument_imports(include=["ttld"]):
        fuzzer = importlib.import_module(f"tests.fuzz.fuzz_{name}")
    corpus = Path(f"corpus-{name}")
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(fuzzer.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    atheris.Setup([name, *flags, str(corpus)], fuzzer.check)
    atheris.Fuzz()


def fuzz_sanitized(name, folder, flags):
    runtime = Path(importlib.util.find_spec("atheris").origin).parents[1] / "asan_with_fuzzer.so"
    environment = {
        "LD_PRELOAD": str(runtime),
        "ASAN_OPTIONS": "detect_leaks=0",  # Python frees little at exit
        "PYTHONMALLOC": "malloc",
        "PYTHONHASHSEED": "0",
    }
    script = f"from tests.fuzz.run import fuzz_here; fuzz_here({name!r}, {flags!r})"
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    lines = [line for line in done.stdout.splitlines() if not line.startswith(PROGRESS)]
    lines = lines or [f"no output, exit code {done.returncode}"]
    print(f"{name}:", "\n".join(lines[-80:]) if done.returncode else lines[-1], flush=True)
    return done.returncode == 0


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"of {', '.join(FUZZERS)}; all by default")
    parser.add_argument("--seconds", type=int, default=10, help="for each fuzzer")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--folder", type=Path, help="keeps the build and the corpus for next time")
    options = parser.parse_args()
    if not (shutil.which("clang") and importlib.util.find_spec("atheris")):
        sys.exit("Fuzzing needs clang and atheris: apt-get install clang; pip install atheris")
    folder = options.folder or Path(tempfile.mkdtemp(prefix="ttld-fuzz-"))
    names = options.names or FUZZERS
    build(folder, names)
    flags = [f"-max_total_time={options.seconds}", f"-seed={options.seed}", "-timeout=60"]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        passed = list(pool.map(lambda name: fuzz_sanitized(name, folder, flags), names))
    if not all(passed):
        sys.exit(f"The inputs that failed are in {folder}.")
    if not options.folder:
        shutil.rmtree(folder)


if __name__ == "__main__":
    main()
