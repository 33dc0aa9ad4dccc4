import pytest

from ttld.enforce.stray_purges import StrayPurges


@pytest.mark.parametrize(
    ("lines_a_round", "are_ours"), [(0, False), (5, False), (10, True), (20, False)]
)
def test_only_as_many_lines_as_purges_are_ttlds_own(lines_a_round, are_ours):
    strays = StrayPurges(0)
    seen = [strays.are_seen(answered, lines_a_round) for answered in range(10, 2000, 10)]
    assert any(seen) == are_ours


def test_one_bulk_purge_by_somebody_else_is_not():
    strays = StrayPurges(0)
    assert not any(strays.are_seen(each, 300 * (each == 100)) for each in range(10, 2000, 10))
