"""Used from compiled code only. progress.pxd declares it."""
