"""Used from compiled code only. key_index.pxd declares it."""
