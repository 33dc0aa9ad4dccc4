# Only compiled code calls this module: see label_table.pxd.
