"""Log files through the daemon's own reader and loops."""
