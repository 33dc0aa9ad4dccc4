"""Used from compiled code only. ttl_step.pxd declares it."""
