# Only compiled code calls this module: see values.pxd.
