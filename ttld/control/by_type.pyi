from typing import final

@final
class ServerByType:
    """by_type.pxd declares what the dispatcher uses."""
