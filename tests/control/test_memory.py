import subprocess
import sys

import pytest

FLOOD = """
import numpy as np, psutil
from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control import Controller

controller = Controller([ContentType(policy="fixed", ttl=86400, filter_ttl=0.001, max_keys=1000)])
for first in range(0, 6_000_000, 50_000):
    batch, ids = Batch(), np.arange(first, first + 50_000)
    batch.extend(ids / 10_000, ids, ids)
    controller.process(batch)
    print(psutil.Process().memory_info().rss)
assert controller.figures()["default"].evicted_keys == 5_999_000
"""


@pytest.mark.slow
def test_endless_new_keys_in_a_full_table_leave_nothing_behind():
    """Each evicted key has a timer a day ahead. Left there, they would come to 20 MB."""
    resident_bytes = [
        int(n) for n in subprocess.check_output([sys.executable, "-c", FLOOD]).split()
    ]
    assert resident_bytes[-1] - resident_bytes[20] < 5_000_000
