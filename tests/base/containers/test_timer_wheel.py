"""The timer wheel against a dict of due times."""

from hypothesis import given, settings
from hypothesis import strategies as st

# On both sides of the edges between the wheel's levels.
SPANS_US = st.builds(
    lambda level, times, offset: max(times * 64**level + offset, 0),
    st.integers(0, 7),
    st.integers(0, 3),
    st.integers(-2, 2),
)
STEPS = st.tuples(st.sampled_from(["set", "set", "cancel", "turn"]), st.integers(0, 9), SPANS_US)


@settings(max_examples=300)
@given(st.sampled_from([0, 63, 2**30 - 2, 1_700_000_000_000_000]), st.lists(STEPS, min_size=10))
def test_a_timer_fires_once_at_the_first_turn_that_reaches_it(probes, now_us, steps):
    wheel, due_us = probes.WheelProbe(), {}
    for action, timer, span_us in [("set", 63, 5), *steps, ("turn", 0, 2**50)]:
        if action == "set":
            due_us[timer] = now_us + span_us
            wheel.set(timer, due_us[timer])
        elif action == "cancel":
            due_us.pop(timer, None)
            wheel.cancel(timer)
        else:
            now_us += span_us
            expected = sorted(each for each in due_us if due_us[each] <= now_us)
            assert sorted(wheel.turn(now_us)) == expected
            due_us = {each: due for each, due in due_us.items() if due > now_us}
    assert not due_us
