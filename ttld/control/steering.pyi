"""Used from compiled code only. steering.pxd declares it."""
