from libc.stdint cimport uint32_t

from ttld.base.batch cimport Text
from ttld.logs.formats.label_table cimport Label
from ttld.logs.formats.scanner cimport IGNORED, UNKNOWN, Fields, is_absent

cdef enum:
    MAX_OFFERS = 64

cdef struct Offer:
    Label* label
    Text value

# The named values of one line.
cdef struct Offers:
    int count
    int unknown_count
    uint32_t records      # 0 if no value lies in a nested record
    int hints
    bint later_wins       # of two values with one name
    Label* repeated       # a URL or a line that came twice: this is a list of records
    Offer known[<int>MAX_OFFERS]
    Offer unknown[<int>MAX_OFFERS]


cdef inline void start_offers(Offers* offers, bint later_wins) noexcept nogil:
    offers.count = offers.unknown_count = offers.records = offers.hints = 0
    offers.later_wins, offers.repeated = later_wins, NULL


cdef inline void offer(Offers* offers, Label* label, Text value) noexcept nogil:
    if label.role == IGNORED or is_absent(value):
        return
    if label.role != UNKNOWN:
        if offers.count < MAX_OFFERS:
            offers.known[offers.count].label, offers.known[offers.count].value = label, value
            offers.records |= label.record
            offers.count += 1
    elif value.length >= 2 and offers.unknown_count < MAX_OFFERS:
        offers.unknown[offers.unknown_count].label = label
        offers.unknown[offers.unknown_count].value = value
        offers.unknown_count += 1


cdef void choose_fields(Offers* offers, Fields* fields, uint32_t chosen_fields) noexcept nogil
