"""What the command line offers: commands, flags, model files, JSON fields and CSV columns."""

import csv
import re
import subprocess

from tests.support import TTLD, run_ttld, ttld_json

_FLAG = re.compile(r"(?<![\w-])(?:--[a-z][a-z0-9-]*[a-z0-9]|-[A-Za-z])(?![\w-])")
_FIRST_WORD = re.compile(r"^[^\w\n-]*([a-z][a-z-]*)\s", re.MULTILINE)

# Each model file has one unknown word, which ttld answers with the words allowed in its place.
MODEL_PLACES = {
    "model.": "zzzz: 1",
    "model.classes[].": "classes: [{zzzz: 1}]",
    "model.streams[].": "streams: [{zzzz: 1}]",
    "model.streams[].synchronous.": "streams: [{synchronous: {zzzz: 1}}]",
    "model.policy = ": "policy: zzzz",
    "model.method = ": "method: zzzz",
    "model.start = ": "start: zzzz",
}

# `ttld model` leaves out the fields that do not apply, so it takes several models to see them all.
MODELS = {
    "lists": "{policy: lru-m, capacity: [2, 2], virtual_lists: 1, objects: 20, request_rate: 5,"
    " warm_up: true}",
    "classes": "{capacity: 5, classes: [{objects: 20}, {objects: 30}]}",
    "streams": "{policy: rr, capacity: 2, objects: 4, streams: [{request_rate: 1}, {offset: 1}],"
    " access_costs: [1], storage_costs: [1, 1, 1, 1]}",
    "sampled": "{policy: rr, capacity: 2, objects: 4, method: monte-carlo}",
    "bounded": "{policy: rr, capacity: [2, 2], objects: 10, warm_up: true}",
}


def _help(*arguments):
    """The help text, or None if the command or one of the flags is refused."""
    done = subprocess.run(
        [*TTLD, *arguments, "--help"], capture_output=True, text=True, timeout=120
    )
    return done.stdout if done.returncode == 0 else None


def possible_commands():
    """The first word of each line of the help. `command_facts` drops those that are prose."""
    return sorted(set(_FIRST_WORD.findall(_help())))


def command_facts(*command):
    if (text := _help(*command)) is not None:
        name = " ".join(["ttld", *command])
        yield name
        for flag in _accepted(command, sorted(set(_FLAG.findall(text)))):
            yield f"{name} {flag}"


def _accepted(command, flags):
    """The flags that the parser knows. Prose in the help may still name one that is gone.

    An unknown flag is refused before `--help` takes effect, but values are only checked after it.
    """
    if _help(*command, *(word for flag in flags for word in (flag, "1"))) is not None:
        return flags
    if len(flags) <= 1:
        return []
    middle = len(flags) // 2
    return _accepted(command, flags[:middle]) + _accepted(command, flags[middle:])


def model_file_words(folder, place):
    path = folder / f"place-{list(MODEL_PLACES).index(place)}.yaml"
    path.write_text(MODEL_PLACES[place])
    choices = run_ttld("model", path, exit_code=2).stderr.rpartition(":")[2]
    return [place + word for word in re.findall(r"[\w-]+", choices)]


def json_paths(path, value):
    """Such as `replay.total.hits`. The items of a list share the path `name[]`."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from json_paths(f"{path}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from json_paths(f"{path}[]", item)


def json_fields(command, *arguments):
    return json_paths(command, ttld_json(command, *arguments))


def model_json_fields(folder, name):
    path = folder / f"{name}.yaml"
    path.write_text(MODELS[name])
    return json_fields("model", path, "--per-object")


def csv_columns(folder, log):
    series = folder / "series.csv"
    run_ttld("replay", log, "--series", series)
    yield from _columns("replay --series", series.read_text())
    flags = ["--policy", "d-ttl", "--hit-rate", 0.5, "--csv", "--series", series]
    yield from _columns("sweep --csv", run_ttld("sweep", log, *flags).stdout)
    yield from _columns("sweep --series", series.read_text())
    lines = run_ttld("generate", "--requests", 10, "--format", "csv").stdout
    yield from _columns("generate --format csv", lines)


def _columns(name, text):
    return [f"{name}: {column}" for column in next(csv.reader(text.splitlines()))]
