from pathlib import Path

import pytest

from ttld.errors import UsageError
from ttld.offline.output_file import check_output_path


def test_a_dash_is_not_taken_for_a_file_name():
    with pytest.raises(UsageError, match="needs a file's name"):
        check_output_path(Path("-"))
