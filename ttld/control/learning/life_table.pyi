"""Used from compiled code only. life_table.pxd declares it."""
