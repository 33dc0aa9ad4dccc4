"""The live ceiling, and which TTL buys which hits, from a bounded sample of keys.

A request can hit only if its key was seen within `max_ttl`. The key table forgets after one TTL,
so a sample of keys is remembered for longer. A few hot keys would make a sampled count of hits
noisy, but no key misses more than once in `max_ttl`: so misses are estimated from the sample and
divided by the exact total. Under a byte target a key's chance to be sampled grows with its size,
so that a few large objects do not decide the estimate.

Each key draws a number from its fixed-seed hash, and is sampled while draw / size is below a
bound. The bound halves whenever the sample is full. Counts fade by requests, never by a timer.
"""

cimport cython
from libc.math cimport INFINITY, log, sqrt
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from ttld.base.batch cimport MICROSECONDS
from ttld.base.containers.key_index cimport (
    NO_ENTRY, entry_at, find_entry, prefetch_entry, prefetch_free_entries, prefetch_slot,
)
from ttld.base.memory cimport prefetch_all

cdef uint32_t MAX_KEYS = 49_000
cdef uint32_t FEW_KEYS = 3_000
cdef double THINNED_RANK = 0.125
cdef double LEAST_MEMORY = 10_000         # requests
cdef double SAMPLED_MEMORY = 4_000        # sampled requests: the ceiling is then good to 0.01
cdef double QUICK_FACTOR = 10
cdef double NEAR_ZERO = 1e-200            # arithmetic on what fades further is very slow
cdef double LEAST_RANK = 1e-30


@cython.final
cdef class GapSample:
    def __cinit__(self):
        self.keys = KeyIndex(sizeof(SampledKey))
        self.state.kept_rank = self.state.counted_rank = 1

    def configure(self, settings):
        self.max_ttl_us = max(1, round(settings.max_ttl * MICROSECONDS))
        self.counts_bytes = settings.metric == "byte"
        self.slides = settings.timer == "sliding"

    cdef int record_sightings(self) except -1 nogil:
        """Call at least once in a review period. How much more often changes no result."""
        cdef int position, count = self.sighting_count
        self.sighting_count = 0
        prefetch_free_entries(self.keys)
        for position in range(count):
            prefetch_slot(self.keys, self.sightings[position].key_hash)
        for position in range(count):
            prefetch_entry(self.keys, self.sightings[position].key_hash)
        prefetch_all(self.gaps, sizeof(self.gaps))
        prefetch_all(self.needed_ttls, sizeof(self.needed_ttls))
        for position in range(count):
            _record(self, &self.sightings[position])
        return 0

    cdef int fade(self, double requests, double mean_bytes, int64_t now_us) except -1 nogil:
        """Let the counts age by the `requests` since the last call."""
        self.record_sightings()
        cdef SampleState* state = &self.state
        cdef double chance = state.counted_rank * (max(mean_bytes, 1.0) if self.counts_bytes else 1)
        cdef double memory = max(LEAST_MEMORY, SAMPLED_MEMORY / chance)
        cdef int number
        state.requests += requests
        # A cold start's misses are soon forgotten: they say little about the traffic.
        cdef double keep = max(1 - requests / min(memory, state.requests / 4), 0.5)
        cdef double quick_keep = min(1 - requests * QUICK_FACTOR / memory, keep)
        state.weight = (state.weight + state.new_weight) * keep
        state.miss_weight = (state.miss_weight + state.new_miss_weight) * keep
        state.miss_variance *= keep * keep
        state.quick_weight = (state.quick_weight + state.new_weight) * quick_keep
        state.quick_miss_weight = (state.quick_miss_weight + state.new_miss_weight) * quick_keep
        state.new_weight = state.new_miss_weight = 0
        for number in range(BIN_COUNT):
            self.gaps[number] = self.gaps[number] * keep + NEAR_ZERO
            self.needed_ttls[number] = self.needed_ttls[number] * keep + NEAR_ZERO
        if state.counted_rank < 1 and now_us - state.widened_us > self.max_ttl_us:
            state.widened_us = now_us
            _prune(self, now_us)
            _widen(self)
        return 0

    cdef double ceiling(self) noexcept nogil:
        return _hit_share(
            self.state.miss_weight + self.state.new_miss_weight,
            self.state.weight + self.state.new_weight,
        )

    cdef double quick_ceiling(self) noexcept nogil:
        """Noisier, but ten times as quick to see a crawl begin or end."""
        return _hit_share(self.state.quick_miss_weight, self.state.quick_weight)

    cdef double ceiling_error(self) noexcept nogil:
        """The standard error of `ceiling`."""
        return sqrt(self.state.miss_variance) / self.state.weight if self.state.weight > 0 else 1

    cdef double share_of_gaps_over(self, double seconds) noexcept nogil:
        cdef double weight = 0
        cdef int number
        for number in range(_bin_of(seconds), BIN_COUNT):
            weight += self.gaps[number]
        return weight / self.state.weight if self.state.weight > 0 else 0

    cdef double slope_at(self, double ttl_seconds) noexcept nogil:
        """The hit rate gained for each unit of log TTL, over the doubling to either side."""
        cdef int number, middle = _bin_of(ttl_seconds)
        cdef double weight = 0
        for number in range(max(middle - 4, 0), min(middle + 4, BIN_COUNT)):
            weight += self.needed_ttls[number]
        return weight / self.state.weight / log(4) if self.state.weight > 0 else 0

    cdef double ttl_that_loses(self, double hit_rate) noexcept nogil:
        """The shortest TTL, to a quarter doubling, that stays this close to the ceiling."""
        cdef double allowed = hit_rate * self.state.weight, lost = 0
        cdef double shorter_seconds = 0, lost_within = 0
        cdef int number
        if not self.slides:
            for number in range(BIN_COUNT):
                shorter_seconds += self.needed_ttls[number] * _bin_end(number)
        for number in range(BIN_COUNT - 1, 0, -1):
            lost += self.needed_ttls[number]
            if not self.slides:
                # A fixed timer also runs out within a shorter gap, by the chance gap / TTL.
                shorter_seconds -= self.needed_ttls[number] * _bin_end(number)
                lost_within = shorter_seconds / _bin_end(number - 1)
            if lost + lost_within > allowed:
                return _bin_end(number)
        return _bin_end(0)

    def export_counts(self):
        """The two histograms, then each key."""
        parts = [(<char*>self.gaps)[:sizeof(self.gaps)]]
        parts.append((<char*>self.needed_ttls)[:sizeof(self.needed_ttls)])
        parts.append((<char*>self.keys.entries)[:self.keys.entry_end * sizeof(SampledKey)])
        return b"".join(parts)

    def import_counts(self, bytes counts):
        cdef Py_ssize_t start = 2 * sizeof(self.gaps), position
        cdef Py_ssize_t keys = (len(counts) - start) // <Py_ssize_t>sizeof(SampledKey)
        cdef const char* data = counts
        cdef SampledKey key
        if not 0 < keys <= MAX_KEYS + 1 or (len(counts) - start) % sizeof(SampledKey):
            raise ValueError("the saved sample of keys has an impossible length")
        memcpy(self.gaps, data, sizeof(self.gaps))
        memcpy(self.needed_ttls, data + sizeof(self.gaps), sizeof(self.gaps))
        for position in range(BIN_COUNT):
            if not (0 <= self.gaps[position] < 1e100 and 0 <= self.needed_ttls[position] < 1e100):
                raise ValueError("the saved gap histogram has an impossible count")
        for position in range(keys):
            memcpy(&key, data + start + position * sizeof(SampledKey), sizeof(SampledKey))
            if not (0 <= key.fetched_us <= key.last_us and key.last_gap_seconds >= 0):
                raise ValueError("a sampled key has an impossible time")
            if key.rank > 0 and find_entry(self.keys, key.key_hash) == NO_ENTRY:
                number = self.keys.insert(key.key_hash)
                memcpy(entry_at(self.keys, number), &key, sizeof(SampledKey))


cdef inline int _record(GapSample sample, const Sighting* seen) except -1 nogil:
    cdef SampleState* state = &sample.state
    if seen.draw >= state.kept_rank * seen.rank_weight:
        return 0
    cdef uint32_t number = find_entry(sample.keys, seen.key_hash)
    cdef bint is_new = number == NO_ENTRY
    if is_new:
        number = sample.keys.insert(seen.key_hash)
    cdef SampledKey* key = <SampledKey*>entry_at(sample.keys, number)
    cdef double gap_seconds = INFINITY if is_new else (seen.time_us - key.last_us) * 1e-6
    cdef double chance = min(state.counted_rank * seen.rank_weight, 1.0)
    cdef double weight = seen.weight / chance if seen.draw < chance else 0
    if is_new or seen.time_us - key.fetched_us >= sample.max_ttl_us:
        state.new_miss_weight += weight
        state.miss_variance += weight * weight
        key.fetched_us = seen.time_us
    else:
        sample.gaps[_bin_of(gap_seconds)] += weight
        sample.needed_ttls[_bin_of(_needed_ttl(seen, gap_seconds, key.last_gap_seconds))] += weight
    if sample.slides:
        key.fetched_us = seen.time_us
    key.last_us = seen.time_us
    key.last_gap_seconds = gap_seconds
    key.rank = seen.draw / seen.rank_weight
    if sample.keys.count >= _most_keys(sample, state.kept_rank):
        _prune(sample, seen.time_us)
    return 0


cdef inline double _needed_ttl(
    const Sighting* seen, double gap_seconds, double last_gap_seconds
) noexcept nogil:
    """The least TTL at which this request hits, if the share and the size scaling stay."""
    if seen.grant.again_seconds <= 0:
        return gap_seconds
    # Either the key was remembered last time, or the filter TTL covers the gap.
    cdef double unfiltered_seconds = min(
        last_gap_seconds,
        gap_seconds * seen.grant.again_seconds / max(seen.grant.first_seconds, 1e-30),
    )
    return max(gap_seconds, unfiltered_seconds) * seen.ttl_seconds / seen.grant.again_seconds


cdef inline int _bin_of(double seconds) noexcept nogil:
    # A double's exponent and first two bits are its logarithm in quarter doublings.
    cdef double microseconds = seconds * MICROSECONDS + 1
    cdef int64_t bits
    memcpy(&bits, &microseconds, sizeof(bits))
    return min(max((bits >> 50) - 1023 * 4, 0), BIN_COUNT - 1)


cdef inline double _bin_end(int number) noexcept nogil:
    return (<int64_t>(5 + number % 4) << number // 4) * (0.25 / MICROSECONDS)


cdef inline double _hit_share(double miss_weight, double weight) noexcept nogil:
    return max(1 - miss_weight / weight, 0.0) if weight > 0 else 0


cdef inline uint32_t _most_keys(GapSample sample, double kept_rank) noexcept nogil:
    """Hundreds of samples that each took every key would outweigh the key tables themselves."""
    return FEW_KEYS if sample.is_one_of_many and kept_rank > THINNED_RANK else MAX_KEYS


cdef void _prune(GapSample sample, int64_t now_us) noexcept nogil:
    """Drop keys too old to hit, and halve the sample until a quarter of it is free."""
    cdef SampleState* state = &sample.state
    cdef SampledKey* key
    cdef uint32_t number, most_keys
    while True:
        for number in range(sample.keys.entry_end):
            if number + 16 < sample.keys.entry_end:
                key = <SampledKey*>entry_at(sample.keys, number + 16)
                prefetch_slot(sample.keys, key.key_hash)
            key = <SampledKey*>entry_at(sample.keys, number)
            if key.rank > 0 and (
                key.rank >= state.kept_rank or now_us - key.last_us >= sample.max_ttl_us
            ):
                sample.keys.remove(number)
        most_keys = _most_keys(sample, state.kept_rank)
        if sample.keys.count < most_keys - most_keys // 4 or state.kept_rank < LEAST_RANK:
            break
        state.kept_rank /= 2
        state.counted_rank = min(state.counted_rank, state.kept_rank)


cdef void _widen(GapSample sample) noexcept nogil:
    """Win back precision after a flood of keys has passed."""
    cdef SampleState* state = &sample.state
    cdef uint32_t expected_keys = max(sample.keys.count, <uint32_t>1)
    state.counted_rank = state.kept_rank
    while expected_keys < _most_keys(sample, 2 * state.kept_rank) // 4 and state.kept_rank < 1:
        expected_keys *= 2
        state.kept_rank *= 2
