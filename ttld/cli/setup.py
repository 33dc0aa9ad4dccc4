"""`ttld setup`: prints the patch that connects a proxy to ttld."""

import shlex
import sys
from pathlib import Path

import click

from ttld.base.text import printable
from ttld.cli.flags.settings import config_flag
from ttld.config.file import load_config
from ttld.enforce.setup import Proposal, set_up_nginx
from ttld.errors import TtldError


@click.group()
def command() -> None:
    """Print the patch that connects a proxy to ttld."""


@command.command()
@click.argument("nginx_conf", type=click.Path(path_type=Path, readable=False))
@config_flag
def nginx(nginx_conf: Path, config_path: Path | None) -> None:
    """Print a patch that makes nginx log to ttld, and take its purges.

    NGINX_CONF is nginx's main file, such as /etc/nginx/nginx.conf. Nothing is changed: review
    the patch, apply it with `patch -p1 -d` that file's folder, and undo it with `patch -R`.
    The purge server is added only if the --config has `enforce`. The capacities to use, and what
    needs attention, go to standard error.
    """
    proposal = set_up_nginx(nginx_conf, load_config(config_path))
    sys.stdout.buffer.write(proposal.patch)
    sys.stdout.flush()
    for line in _report(proposal, nginx_conf):
        print(printable(line), file=sys.stderr)
    if not (proposal.logged_locations or proposal.patch):
        raise TtldError("none of the cached locations can be logged, for the reasons above.")


def _report(proposal: Proposal, nginx_conf: Path) -> list[str]:
    lines = []
    if proposal.capacity_lines:
        lines += [
            "For ttld's config:",
            "",
            *(f"    {line}" for line in proposal.capacity_lines),
            "",
        ]
    if proposal.notes:
        lines += ["Needs attention:", "", *(f"  - {note}" for note in proposal.notes), ""]
    count = f"{proposal.logged_locations} of {proposal.cached_locations}"
    if proposal.patch:
        folder = shlex.quote(str(nginx_conf.absolute().parent))
        lines.append(f"Cached locations that this patch logs: {count}.")
        lines.append(f"Apply it with `patch -p1 -d {folder}`, run `nginx -t`, and reload nginx.")
    elif proposal.logged_locations:
        lines.append(f"Nothing to change. Cached locations that are logged: {count}.")
    return lines
