"""What the installed nginx was built with, which its config does not say."""

import os
import re
import shlex
import shutil
import subprocess
from typing import NamedTuple

_USUAL_FOLDERS = ("/usr/sbin", "/usr/local/sbin", "/usr/local/nginx/sbin")


class Build(NamedTuple):
    default_log: str
    """Where it logs when the config has no access_log."""
    has_purge_module: bool


def installed_build() -> Build | None:
    """From `nginx -V`, which only prints. None if there is no nginx here."""
    folders = os.pathsep.join([os.environ.get("PATH", os.defpath), *_USUAL_FOLDERS])
    program = shutil.which("nginx", path=folders) or shutil.which("openresty", path=folders)
    if not program:
        return None
    try:
        done = subprocess.run([program, "-V"], capture_output=True, timeout=20, check=True)
        return build_from(os.fsdecode(done.stderr))
    except (OSError, subprocess.SubprocessError, ValueError):
        return None


def build_from(version_text: str) -> Build:
    options = shlex.split(version_text.partition("configure arguments:")[2])
    paths = [each.partition("=")[2] for each in options if each.startswith("--http-log-path=")]
    return Build(
        default_log=paths[-1] if paths else "logs/access.log",
        has_purge_module=any(re.match(r"--add-module=.*cache.purge", each) for each in options),
    )
