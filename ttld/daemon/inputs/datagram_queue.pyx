"""Moves datagrams from the kernel into a queue, on a thread that never takes the GIL.

The kernel's buffer lasts a few milliseconds at a high rate, and a Unix datagram socket holds as few
as 11. A scrape, a garbage collection or an import outlasts both, so the event loop cannot be the
one that empties the socket. When this queue is full, the thread stops receiving; the kernel then
drops datagrams, and counts them.
"""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock,
    PyThread_release_lock, PyThread_type_lock,
)
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy
from posix.unistd cimport read, usleep, write

from ttld.base.memory cimport resized

cdef extern from "<poll.h>" nogil:
    struct pollfd:
        int fd
        short events
        short revents
    enum: POLLIN
    int poll(pollfd* descriptors, int count, int timeout_ms)

cdef extern from * nogil:
    """
    #include <sys/socket.h>
    enum { SLOTS = 32, SLOT_BYTES = 256 * 1024 };

    /* Fills slots with the datagrams that wait, and returns how many. One that does not fit gets
       a length of SLOT_BYTES. */
    static int receive_many(int socket, char* slots, size_t* lengths) {
    #ifdef __linux__
        struct iovec places[SLOTS];
        struct mmsghdr messages[SLOTS];
        memset(messages, 0, sizeof messages);
        for (int i = 0; i < SLOTS; i++) {
            places[i].iov_base = slots + (size_t)i * SLOT_BYTES;
            places[i].iov_len = SLOT_BYTES;
            messages[i].msg_hdr.msg_iov = &places[i];
            messages[i].msg_hdr.msg_iovlen = 1;
        }
        int count = recvmmsg(socket, messages, SLOTS, MSG_DONTWAIT, NULL);
        for (int i = 0; i < count; i++) lengths[i] = messages[i].msg_len;
        return count;
    #else
        int count = 0;
        for (; count < SLOTS; count++) {
            char* slot = slots + (size_t)count * SLOT_BYTES;
            ssize_t got = recv(socket, slot, SLOT_BYTES, MSG_DONTWAIT);
            if (got < 0) break;
            lengths[count] = got;
        }
        return count;
    #endif
    }
    """
    enum:
        SLOTS
        SLOT_BYTES
    int receive_many(int socket, char* slots, size_t* lengths)

cdef enum:
    FULL_QUEUE_PAUSE_US = 1000
    # The kernel charges at least this much of a socket's buffer for a datagram.
    SMALLEST_CHARGE_BYTES = 256

cdef struct Block:
    Block* next
    size_t length
    char data[SLOT_BYTES]


@cython.final
cdef class DatagramQueue:
    cdef int socket
    cdef int thread_end
    cdef int taker_end
    cdef int pause_us
    cdef size_t capacity_bytes
    cdef char* slots
    cdef PyThread_type_lock lock
    # Under the lock.
    cdef Block* first
    cdef Block* last
    cdef size_t queued_bytes
    cdef readonly size_t discarded

    def __cinit__(self, int socket, int thread_end, int taker_end, size_t capacity_bytes,
                  int pause_us):
        self.socket = socket
        self.thread_end = thread_end
        self.taker_end = taker_end
        self.capacity_bytes = capacity_bytes
        self.pause_us = pause_us
        # Only the pages that datagrams reach ever become resident.
        self.slots = <char*>resized(NULL, <size_t>SLOTS * SLOT_BYTES)
        self.lock = PyThread_allocate_lock()
        if self.lock == NULL:
            raise MemoryError

    def __dealloc__(self):
        cdef Block* block
        while self.first != NULL:
            block, self.first = self.first, self.first.next
            free(block)
        free(self.slots)
        if self.lock != NULL:
            PyThread_free_lock(self.lock)

    def run(self):
        with nogil:
            self.receive_until_stopped()
            self.receive_the_rest()

    def take(self):
        cdef char signal
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        cdef Block* block = self.first
        if block != NULL:
            self.first = block.next
            self.queued_bytes -= block.length
            if self.first == NULL:
                self.last = NULL
                read(self.taker_end, &signal, 1)
        PyThread_release_lock(self.lock)
        if block == NULL:
            return b""
        try:
            return PyBytes_FromStringAndSize(block.data, block.length)
        finally:
            free(block)

    cdef void receive_until_stopped(self) noexcept nogil:
        cdef pollfd watched[2]
        watched[0] = pollfd(self.socket, POLLIN, 0)
        watched[1] = pollfd(self.thread_end, POLLIN, 0)
        while True:
            poll(watched, 2, -1)
            if watched[1].revents:
                return
            if self.is_full():
                usleep(FULL_QUEUE_PAUSE_US)
            elif self.receive() < SLOTS and self.pause_us:
                usleep(self.pause_us)

    cdef void receive_the_rest(self) noexcept nogil:
        """Empty the kernel's buffer, which is twice the size asked for, but outrun no sender."""
        cdef size_t _
        for _ in range(2 * self.capacity_bytes // (SMALLEST_CHARGE_BYTES * SLOTS) + SLOTS):
            if self.receive() < SLOTS:
                return

    cdef bint is_full(self) noexcept nogil:
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        cdef bint full = self.queued_bytes >= self.capacity_bytes
        PyThread_release_lock(self.lock)
        return full

    cdef int receive(self) noexcept nogil:
        cdef size_t lengths[SLOTS]
        cdef int slot, count = receive_many(self.socket, self.slots, lengths)
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        for slot in range(count):
            if not self.append(self.slots + <size_t>slot * SLOT_BYTES, lengths[slot]):
                self.discarded += 1
        PyThread_release_lock(self.lock)
        return count

    cdef bint append(self, const char* datagram, size_t length) noexcept nogil:
        if length >= SLOT_BYTES:
            return False
        if length and datagram[length - 1] == c"\n":
            length -= 1
        if (self.last == NULL or self.last.length + length >= SLOT_BYTES) and not self.add_block():
            return False
        memcpy(self.last.data + self.last.length, datagram, length)
        self.last.data[self.last.length + length] = c"\n"
        self.last.length += length + 1
        self.queued_bytes += length + 1
        return True

    cdef bint add_block(self) noexcept nogil:
        cdef Block* block = <Block*>malloc(sizeof(Block))
        if block == NULL:
            return False
        block.next = NULL
        block.length = 0
        if self.last == NULL:
            self.first = block
            write(self.thread_end, <const char*>"!", 1)
        else:
            self.last.next = block
        self.last = block
        return True
