"""Used from compiled code only. timer_wheel.pxd declares it."""
