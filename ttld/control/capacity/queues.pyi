"""Used from compiled code only. queues.pxd declares it."""
