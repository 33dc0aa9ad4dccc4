import pytest

from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control import Controller


@pytest.mark.parametrize("counted", [True, False])
def test_a_batch_for_other_content_types_changes_nothing(counted):
    controller, batch = Controller((ContentType(policy="fixed", ttl=5),)), Batch()
    batch.append(1, b"known")
    batch.append(2, b"foreign", content_type=1, counted=counted)
    with pytest.raises(ValueError, match="another list of content types"):
        controller.process(batch)
    assert controller.total().requests == 0
