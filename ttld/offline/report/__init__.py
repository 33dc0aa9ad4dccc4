"""Results as text, and as self-contained HTML pages. Only a page imports Matplotlib and Jinja."""
