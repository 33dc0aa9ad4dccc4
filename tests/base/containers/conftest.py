import importlib.util
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support import ROOT


@pytest.fixture(scope="session")
def probes(tmp_path_factory):
    """probes.pyx, compiled."""
    folder = tmp_path_factory.mktemp("probes")
    source, code, library = Path(__file__).with_name("probes.pyx"), "probes.c", "probes.so"
    for command in (
        [sys.executable, "-m", "cython", f"-I{ROOT}", source, "-o", folder / code],
        ["cc", "-shared", "-fPIC", f"-I{sysconfig.get_path('include')}", code, "-o", library],
    ):
        subprocess.run(command, cwd=folder, check=True)
    spec = importlib.util.spec_from_file_location("probes", folder / library)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
