from ttld.offline.baselines.caches import Cache

def serve_objects(
    cache: Cache, objects: bytes, access: bytes, access_offsets: bytes
) -> bytearray: ...
