# cython: language_level=3
"""Python handles on the compiled containers, which the product reaches only from C."""

from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t

from ttld.base.containers.key_index cimport KeyIndex, entry_at, find_entry
from ttld.base.containers.timer_wheel cimport NO_BUCKET, Timer, TimerWheel, schedule

cdef struct Entry:
    uint64_t key_hash
    uint64_t value


cdef class IndexProbe:
    cdef KeyIndex index

    def __cinit__(self):
        self.index = KeyIndex(sizeof(Entry))

    def __len__(self):
        return self.index.count

    def insert(self, uint64_t key_hash, uint64_t value):
        """Returns the entry's number, and the value that it came with."""
        cdef uint32_t number = self.index.insert(key_hash)
        cdef Entry* entry = <Entry*>entry_at(self.index, number)
        found, entry.value = entry.value, value
        return number, found

    def find(self, uint64_t key_hash):
        cdef uint32_t number = find_entry(self.index, key_hash)
        return (number, (<Entry*>entry_at(self.index, number)).value) if number else None

    def remove(self, uint32_t number):
        self.index.remove(number)


cdef class WheelProbe:
    """Up to 64 timers, four to a wheel."""

    cdef TimerWheel wheel
    cdef int64_t due_us[64]
    cdef uint16_t buckets[64]
    cdef int64_t now_us
    cdef list fired

    def __cinit__(self):
        self.wheel = TimerWheel(entry_bits=2)

    def set(self, uint32_t timer, int64_t due_us):
        self.due_us[timer] = due_us
        schedule(self.wheel, timer, due_us, &self.buckets[timer])

    def cancel(self, uint32_t timer):
        self.buckets[timer] = NO_BUCKET

    def turn(self, int64_t now_us):
        self.now_us, self.fired = now_us, []
        self.wheel.turn(now_us, _drain, <void*>self)
        return self.fired


cdef int _drain(void* owner, const Timer* timers, uint32_t count) except -1 nogil:
    with gil:
        probe = <WheelProbe>owner
        for position in range(count):
            timer = timers[position].entry
            if probe.buckets[timer] == timers[position].bucket:
                probe.buckets[timer] = NO_BUCKET
                if probe.due_us[timer] <= probe.now_us:
                    probe.fired.append(timer)
                else:
                    probe.set(timer, probe.due_us[timer])
    return 0
