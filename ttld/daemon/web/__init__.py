"""What the daemon shows over HTTP: the API, the metrics and the status page, and their client."""
