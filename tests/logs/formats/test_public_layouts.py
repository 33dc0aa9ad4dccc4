"""Each public layout gives the right key, size and cache status."""

import pytest

from tests.logs.public_layouts import LAYOUTS
from tests.logs.reading import NOON, read


@pytest.mark.parametrize("name", LAYOUTS)
def test_it_is_read_with_no_flag_and_no_warning(name, caplog):
    line, (key, size, hit) = LAYOUTS[name]
    result = read(line)
    found = [(row.key.decode(), row.size_bytes, row.proxy_hit) for row in result.rows]
    assert (found, result.times, caplog.messages) == ([(key, size, hit)], [NOON], [])
