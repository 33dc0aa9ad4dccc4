# Only compiled code calls this module: see wrapped_lines.pxd.
