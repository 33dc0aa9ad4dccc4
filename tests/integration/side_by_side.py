"""Runs real-time stories at once, as they mostly wait. Each gets a process and a folder."""

import multiprocessing
import traceback
from concurrent.futures import ProcessPoolExecutor

import pytest

AT_ONCE = 2


def side_by_side(stories, in_every_run=None):
    """One test for each of `stories`, which maps a name to a function and its arguments.

    A busy machine can bend a hit rate, so a story that fails is told once more, after the others.
    If `in_every_run` names some stories, the rest are left to `make acceptance`.
    """
    endings = {}
    every_run = stories if in_every_run is None else in_every_run
    assert set(every_run) <= stories.keys()
    cases = [
        pytest.param(name, marks=() if name in every_run else pytest.mark.acceptance)
        for name in stories
    ]

    # The first test waits for all the stories. Each wait inside them has a limit of its own.
    @pytest.mark.timeout(1800)
    @pytest.mark.parametrize("name", cases)
    def test(name, request, tmp_path_factory):
        if not endings:
            tests = [each for each in request.session.items if each.function is test]
            names = [each.callspec.params["name"] for each in tests]
            endings.update(_tell_all({each: stories[each] for each in names}, tmp_path_factory))
            failed = [each for each in names if endings[each] and endings[each][0] == "fail"]
            for each in failed:
                print(f"{each} is tried again, after:\n{endings[each][1]}", flush=True)
            endings.update(_tell_all({each: stories[each] for each in failed}, tmp_path_factory))
        if ending := endings[name]:
            end, text = ending
            getattr(pytest, end)(text)

    return test


def _tell_all(stories, tmp_path_factory):
    with ProcessPoolExecutor(AT_ONCE, multiprocessing.get_context("fork")) as pool:
        running = {
            name: pool.submit(_tell, tmp_path_factory.mktemp("story"), *story)
            for name, story in stories.items()
        }
    return {name: each.result() for name, each in running.items()}


def _tell(folder, story, *arguments):
    """pytest's own exceptions cannot cross between processes, so the ending is returned."""
    try:
        story(folder, *arguments)
    except pytest.skip.Exception as skipped:  # only for want of a server or of the shared traces
        return "skip", skipped.msg
    except (Exception, pytest.fail.Exception):
        return "fail", traceback.format_exc()
    return None
