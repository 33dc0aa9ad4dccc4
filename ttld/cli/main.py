"""The `ttld` entry point: picks the command and turns failures into messages."""

import importlib
import io
import logging
import os
import sys
from typing import Annotated, TextIO

import typer

from ttld.base.text import printable
from ttld.cli.flags.groups import with_flag_groups
from ttld.errors import TtldError
from ttld.version import VERSION

# Each name is a module here with a function `command`. Only the one that runs is imported, so
# the daemon never pays for NumPy and a replay never pays for aiohttp.
COMMANDS = {
    "run": "Run the daemon.",
    "demo": "Watch the daemon on generated traffic.",
    "replay": "Run the same loops over log files.",
    "plan": "Find out if a target is reachable, with which TTL, at what size.",
    "sweep": "Compare policies and targets in many replays.",
    "model": "Compute hit rates of classic caches from a popularity law.",
    "generate": "Write synthetic traffic to a file or a socket.",
    "check": "Validate a config, and show how sample lines are read.",
    "status": "Show a running daemon's table.",
}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ttld {VERSION}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find the cache TTLs that deliver a chosen hit rate, from a proxy's access log."""


def build_app(chosen: str | None) -> typer.Typer:
    """The command line, with only the `chosen` command loaded and the others merely listed."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name, summary in COMMANDS.items():
        if name == chosen:
            module = importlib.import_module(f"ttld.cli.{name}")
            app.command(name)(with_flag_groups(module.command))
        else:
            app.command(name, short_help=summary)(lambda: None)
    return app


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
    chosen = next((word for word in sys.argv[1:] if not word.startswith("-")), None)
    try:
        build_app(chosen)(prog_name="ttld")
    except TtldError as error:
        _fail(str(error), error.exit_code)
    except BrokenPipeError:
        _discard(sys.stdout)
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}", 1)
    except MemoryError:
        _fail("out of memory. Lower max_keys, or give the process more memory.", 1)
    finally:
        _flush_messages()
