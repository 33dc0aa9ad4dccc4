# Only compiled code calls this module: see cache_status.pxd.
