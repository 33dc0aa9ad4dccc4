"""Settings, declared once, with their rules, files and flags."""
