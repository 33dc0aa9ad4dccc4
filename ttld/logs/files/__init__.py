"""Log files: decompressing, previewing, sorting and reading them. The only I/O in `logs`."""
