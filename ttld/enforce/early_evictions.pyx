"""Objects that the simulated cache holds and the proxy has dropped, by how long they were idle.

The proxy evicts the longest idle first. So the share that comes back as a miss, at each idle age,
tells how much of the simulated cache the proxy really holds.
"""

cimport cython
from libc.math cimport log2
from libc.stdint cimport uint64_t
from libc.string cimport memset

from ttld.enforce.purge_key cimport HELD, PurgeKey, key_at
from ttld.enforce.purge_store cimport PurgeStore

cdef enum:
    BINS_AN_OCTAVE = 4
    SAMPLED_KEYS = 50000
    LEAST_RETURNS = 8
    ODD_LOSSES = 2

cdef double FIRST_BIN_SECONDS = 0.125
cdef double EDGE_SECONDS = 2.5    # nginx counts `inactive` in whole seconds
cdef double LEAST_LIMIT_SECONDS = 4    # at a lower age, any loss would lie within the edge


@cython.final
cdef class EarlyEvictions:
    cdef void note_return(self, int64_t last_us, int64_t now_us, bint is_hit) noexcept nogil:
        cdef double seconds = (now_us - last_us) * 1e-6
        cdef int rank
        cdef uint64_t place
        if last_us < self.since_us:
            return
        self.returns += 1
        if not is_hit:
            self.lost[_bin_of(seconds)] += 1
            self.first_loss_us = self.first_loss_us if self.losses else now_us
            self.losses += 1
            place = self.losses - 1
            if place >= LOSSES_A_RUN:
                place = (place * 0x9E3779B97F4A7C15ULL >> 32) % self.losses
            if place < LOSSES_A_RUN:
                self.lost_seconds[place] = seconds
            return
        self.kept[_bin_of(seconds)] += 1
        for rank in range(LONGEST_KEPT):
            if seconds > self.longest_kept_seconds[rank]:
                seconds, self.longest_kept_seconds[rank] = self.longest_kept_seconds[rank], seconds

    def restart(self, int64_t since_us):
        memset(self.kept, 0, sizeof(self.kept))
        memset(self.lost, 0, sizeof(self.lost))
        memset(self.longest_kept_seconds, 0, sizeof(self.longest_kept_seconds))
        self.losses = self.returns = 0
        self.since_us = since_us

    @property
    def has_full_run(self):
        return self.losses >= LOSSES_A_RUN

    def idle_limit_seconds(self):
        cdef double longest = self.longest_kept_seconds[LONGEST_KEPT - 1]
        cdef uint32_t position, sooner = 0
        for position in range(min(self.losses, <uint32_t>LOSSES_A_RUN)):
            sooner += self.lost_seconds[position] < longest - EDGE_SECONDS
        return longest if sooner <= ODD_LOSSES and longest >= LEAST_LIMIT_SECONDS else None

    def lost_share(self, PurgeStore store not None, lanes):
        cdef double held_bytes[AGE_BINS]
        cdef double all_bytes = 0, lost_bytes = 0, share = 0, lost = 0, returns = 0
        cdef bytearray is_wanted = bytearray(store.lane_count)
        cdef uint32_t number = 0
        cdef PurgeKey* key
        cdef int age
        for lane in lanes:
            is_wanted[lane] = True
        memset(held_bytes, 0, sizeof(held_bytes))
        while number < store.index.entry_end:
            key = key_at(store.index, number)
            if key.stage == HELD and is_wanted[key.lane]:
                held_bytes[_bin_of((store.time_us - key.time_us) * 1e-6)] += key.size_bytes
            number += 1 + store.index.entry_end // SAMPLED_KEYS
        for age in range(AGE_BINS):
            # An age with few returns is taken to fare as the one before it.
            lost += self.lost[age]
            returns += self.lost[age] + self.kept[age]
            if returns >= LEAST_RETURNS:
                share, lost, returns = lost / returns, 0, 0
            all_bytes += held_bytes[age]
            lost_bytes += held_bytes[age] * share
        return lost_bytes / all_bytes if all_bytes else 0.0


cdef inline int _bin_of(double seconds) noexcept nogil:
    if seconds <= FIRST_BIN_SECONDS:
        return 0
    return min(<int>(BINS_AN_OCTAVE * log2(seconds / FIRST_BIN_SECONDS)), AGE_BINS - 1)
