"""Used from compiled code only. history.pxd declares it."""
