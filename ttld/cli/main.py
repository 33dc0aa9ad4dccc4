"""The `ttld` entry point: picks the command and turns failures into messages."""

import gc
import importlib
import io
import logging
import os
import sys
from typing import TextIO

import click

from ttld.base.text import printable, suggest
from ttld.errors import TtldError
from ttld.version import VERSION

# Each name is a module here with a Click `command`. Only the one that runs is imported, so
# the daemon never pays for NumPy and a replay never pays for aiohttp.
COMMANDS = {
    "run": "Run the daemon.",
    "demo": "Watch the daemon on generated traffic.",
    "replay": "Run the same loops over log files.",
    "plan": "Find out if a target is reachable, with which TTL, at what size.",
    "sweep": "Compare policies and targets in many replays.",
    "model": "Compute hit rates of classic caches from a popularity law.",
    "generate": "Write synthetic traffic to a file or a socket.",
    "setup": "Print the patch that connects a proxy to ttld.",
    "check": "Validate a config, and show how sample lines are read.",
    "status": "Show a running daemon's table.",
}
_INTERRUPTED_EXIT_CODE = 130
_LEFT_OUT_OF_SLIM_INSTALLS = {"scipy": "SciPy", "numpy": "NumPy"}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            ctx.fail(f"No such command '{printable(cmd_name, 40)}'. {suggest(cmd_name, COMMANDS)}")
        # Imports leave no garbage, and collecting among them takes a tenth of a short run.
        gc.disable()
        try:
            command: click.Command = importlib.import_module(f"ttld.cli.{cmd_name}").command
        finally:
            gc.freeze()
            gc.enable()
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:  # Click would exit 1, which means a failure
            ctx.exit(_INTERRUPTED_EXIT_CODE)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, message="ttld %(version)s", help="Show the version.")
def app() -> None:
    """Find the cache TTLs that deliver a chosen hit rate, from a proxy's access log."""


def _fail(message: str, exit_code: int) -> None:
    lines = (printable(line) for line in message.split("\n"))
    print("ttld: error:", "\n".join(lines), file=sys.stderr)
    sys.exit(exit_code)


def _discard(stream: TextIO) -> None:
    """Python flushes a broken stream again at exit, and then changes the exit code to 120."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _flush_messages() -> None:
    try:
        if sys.stderr:
            sys.stderr.flush()
    except OSError:
        _discard(sys.stderr)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not cost the result.
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="ttld: %(message)s", level=logging.WARNING)
    try:
        app(prog_name="ttld")
    except TtldError as error:
        _fail(str(error), error.exit_code)
    except BrokenPipeError:
        _discard(sys.stdout)
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}", 1)
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if package not in _LEFT_OUT_OF_SLIM_INSTALLS:
            raise
        _fail(
            f"this needs {_LEFT_OUT_OF_SLIM_INSTALLS[package]}, which is not installed here. "
            f"Use a full install of ttld, or run: pip install {package}",
            1,
        )
    except MemoryError:
        _fail("out of memory. Lower max_keys, or give the process more memory.", 1)
    finally:
        _flush_messages()
