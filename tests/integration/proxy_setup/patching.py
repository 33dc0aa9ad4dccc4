"""Runs setup on a folder, and applies its patch with the real `patch`."""

import subprocess

import yaml

from tests.support import require_program
from ttld.config.file import parse_config
from ttld.enforce.setup import set_up_nginx


def ttld_config(nginx, *, enforce=True):
    config = {"inputs": [{"listen": f"udp://127.0.0.1:{nginx.sink.port}"}]}
    if enforce:
        config["enforce"] = {"proxy": "nginx", "address": f"unix:{nginx.purge_socket}"}
        config["content_types"] = [{"hit_rate": 0.5}]
    return parse_config(yaml.safe_dump(config), "test")


def apply_patch(folder, patch, *flags):
    """It must fit exactly: with no fuzz, and at the lines that it names."""
    command = [require_program("patch"), "-p1", "--force", "--fuzz=0", "-d", folder, *flags]
    done = subprocess.run(command, input=patch, capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert b"offset" not in done.stdout


def config_files(folder):
    """Everything but what nginx itself writes."""
    return {
        path.relative_to(folder): path.readlink() if path.is_symlink() else path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
        and path.suffix != ".log"
        and "cache" not in path.relative_to(folder).parts
    }


def set_up(nginx, **options):
    """Also checks what holds for every patch: it can be undone, and leaves nothing to do."""
    config = ttld_config(nginx, **options)
    before = config_files(nginx.folder)
    proposal = set_up_nginx(nginx.conf, config)
    assert config_files(nginx.folder) == before
    apply_patch(nginx.folder, proposal.patch)
    apply_patch(nginx.folder, proposal.patch, "-R")
    assert config_files(nginx.folder) == before
    apply_patch(nginx.folder, proposal.patch)
    assert set_up_nginx(nginx.conf, config).patch.decode() == ""
    return proposal
