# Only compiled code calls this module: see choice.pxd.
