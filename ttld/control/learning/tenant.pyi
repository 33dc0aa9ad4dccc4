from typing import final

@final
class Tenant:
    """A handle for Python. tenant.pxd declares what it holds."""
