import pytest
from hypothesis import given
from hypothesis import strategies as st

from ttld.enforce.answers import MAX_ANSWER_BYTES, AnswerReader, NotHttpError

# nginx echoes the key in the body, so a body can look like an answer.
DECOY = b"HTTP/1.1 500 No\r\nContent-Length: 0\r\n\r\n"
ANSWERS = [
    (200, b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"),
    (200, b"HTTP/1.1 200 OK\r\ncontent-length:%d\r\n\r\n%b" % (len(DECOY), DECOY)),
    (204, b"HTTP/1.1 204 No Content\r\n\r\n"),
    (
        404,
        b"HTTP/1.1 404 Not Found\r\nTransfer-Encoding: chunked\r\n\r\n"
        b"5;x=y\r\n0\r\n\r\n\r\nA\r\n0123456789\r\n0\r\nTrailer: 1\r\n\r\n",
    ),
    (412, b"HTTP/1.1 412 Failed\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n"),
]


@given(st.lists(st.sampled_from(ANSWERS), max_size=8), st.integers(1, 200))
def test_statuses_do_not_depend_on_how_the_stream_is_cut(answers, piece_bytes):
    stream = b"".join(text for _, text in answers)
    reader = AnswerReader()
    statuses = []
    for start in range(0, len(stream), piece_bytes):
        statuses += reader.feed(stream[start : start + piece_bytes])
    assert statuses == [status for status, _ in answers]
    assert not reader.is_last


@pytest.mark.parametrize(
    "last",
    [
        b"HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 0\r\n\r\n",
        b"HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n",
        b"HTTP/1.1 200 OK\r\n\r\n",
    ],
)
def test_nothing_is_read_after_an_answer_that_ends_the_connection(last):
    reader = AnswerReader()
    assert reader.feed(last + DECOY) == [200]
    assert reader.is_last


@pytest.mark.parametrize(
    ("stream", "complaint"),
    [
        (b"SSH-2.0-OpenSSH_9.2\r\n", "not HTTP"),
        (b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n", "broken chunk"),
        (b"HTTP/1.1 200 OK\r\n" + b"x" * MAX_ANSWER_BYTES, "longer than"),
    ],
    ids=["other protocol", "broken chunk", "endless"],
)
def test_what_is_no_answer_is_refused(stream, complaint):
    with pytest.raises(NotHttpError, match=complaint):
        AnswerReader().feed(stream)
