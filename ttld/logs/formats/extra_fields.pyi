# Only compiled code calls this module: see extra_fields.pxd.
