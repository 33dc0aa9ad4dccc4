"""Used from compiled code only. page_pool.pxd declares it."""
