# The start of every request, inline for the parser's sake.

from libc.stdint cimport uint64_t
from libc.string cimport memset

from ttld.base.batch cimport Batch, Request, Text
from ttld.base.key_hash cimport KeyHashes, hash_key
from ttld.base.label_hash cimport short_hash


cdef inline Request* add_blank(Batch batch, Text key, uint64_t zone) except NULL nogil:
    """Append a request with nothing but its hashes. `zone` is the zone's hash, or 0."""
    if batch.count == batch.capacity:
        batch.reserve(1, 0)
    cdef Request* request = &batch.requests[batch.count]
    # Each zone hashes under a secret of its own, and no zone under the batch's.
    cdef uint64_t[2] secret = [batch.secret_words[0] ^ zone, batch.secret_words[1]]
    cdef KeyHashes hashes = hash_key(secret, key.start, key.length)
    # In halves, which the compiler writes without a slow string instruction.
    memset(request, 0, sizeof(Request) // 2)
    memset(<char*>request + sizeof(Request) // 2, 0, sizeof(Request) // 2)
    request.status = 200
    request.key_hash = hashes.keyed
    request.zone_hash = short_hash(zone)
    request.sample_hash = hashes.sample ^ request.zone_hash
    batch.count, batch.read_with_types = batch.count + 1, 0
    return request
