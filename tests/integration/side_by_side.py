"""Runs real-time stories at once, as they mostly wait. Each gets a process and a folder."""

import multiprocessing
import time
import traceback
from concurrent.futures import ProcessPoolExecutor

import pytest

AT_ONCE = 2

_ENDINGS = {}


def side_by_side(stories, in_every_run=None):
    """One test for each of `stories`, which maps a name to a function and its arguments.

    A busy machine can bend a hit rate, so a story that fails is told once more, after the others.
    If `in_every_run` names some stories, the rest are left to `make acceptance`.
    """
    every_run = stories if in_every_run is None else in_every_run
    assert set(every_run) <= stories.keys()
    cases = [
        pytest.param(story, id=name, marks=() if name in every_run else pytest.mark.acceptance)
        for name, story in stories.items()
    ]

    # The first test waits for the stories of all modules. Each wait in them has a limit of its own.
    @pytest.mark.paced
    @pytest.mark.timeout(7200)
    @pytest.mark.parametrize("story", cases)
    def test(story, request, tmp_path_factory):
        if not _ENDINGS:
            _tell_selected(request.session.items, tmp_path_factory)
        if ending := _ENDINGS[request.node.nodeid]:
            end, text = ending
            getattr(pytest, end)(text)

    return test


def _tell_selected(tests, tmp_path_factory):
    stories = {
        test.nodeid: test.callspec.params["story"]
        for test in tests
        if test.get_closest_marker("paced")
    }
    endings = _tell_all(stories, tmp_path_factory)
    failed = {name: stories[name] for name, end in endings.items() if end and end[0] == "fail"}
    for name in failed:
        print(f"{name} is tried again, after:\n{endings[name][1]}", flush=True)
    _ENDINGS.update(endings | _tell_all(failed, tmp_path_factory))


def _tell_all(stories, tmp_path_factory):
    with ProcessPoolExecutor(AT_ONCE, multiprocessing.get_context("fork")) as pool:
        running = {
            name: pool.submit(_tell, name, tmp_path_factory.mktemp("story"), *story)
            for name, story in stories.items()
        }
    return {name: each.result() for name, each in running.items()}


def _tell(name, folder, story, *arguments):
    """pytest's own exceptions cannot cross between processes, so the ending is returned."""
    began = time.monotonic()
    ending = None
    try:
        story(folder, *arguments)
    except pytest.skip.Exception as skipped:  # only for want of a server or of the shared traces
        ending = "skip", skipped.msg
    except (Exception, pytest.fail.Exception):
        ending = "fail", traceback.format_exc()
    print(
        f"{name}: {ending[0] if ending else 'pass'}, {time.monotonic() - began:.0f} s", flush=True
    )
    return ending
