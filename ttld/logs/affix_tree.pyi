# Only compiled code calls this module: see affix_tree.pxd.
