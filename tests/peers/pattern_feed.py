"""Either end of a feed, in vLLM's frames: `publish titled|untitled`, or `read LIVE REPLAY`."""

import sys

import zmq
from pattern_sockets import bind, connect, expect

END = b"\xff" * 8


def numbered(number: int) -> list[bytes]:
    return [b"t", number.to_bytes(8, "big"), b"m%d" % number]


def publish(form: str) -> None:
    """Drops every seventh message and the last fifty, and leaves a hole in long replays."""
    live, replay = bind(zmq.XPUB, "live"), bind(zmq.ROUTER, "replay")
    expect(live, b"\x01")
    for number in range(450):
        if number % 7 != 6:
            live.send_multipart(numbered(number))
    skip = 0 if form == "titled" else 1
    while True:
        reader, delimiter, first = replay.recv_multipart()
        assert delimiter == b"" and len(first) == 8
        wanted = list(range(min(int.from_bytes(first, "big"), 500), 500))
        for number in wanted[:100] + wanted[110:]:
            replay.send_multipart([reader, b"", *numbered(number)[skip:]])
        replay.send_multipart([reader, b"", *[b"", END, b""][skip:]])


def read(live_endpoint: str, replay_endpoint: str) -> None:
    live, replay = connect(zmq.SUB, live_endpoint), connect(zmq.DEALER, replay_endpoint)
    replay.send_multipart([b"", (10).to_bytes(8, "big")])
    for number in range(10, 5000):
        expect(replay, b"", *numbered(number))
    expect(replay, b"", b"", END, b"")
    print("replayed")
    while sys.stdin.readline() and not live.poll(10):
        print("live: not yet")
    frames = live.recv_multipart()
    assert frames == numbered(int.from_bytes(frames[1], "big")), frames
    print("live: yes")


{"publish": publish, "read": read}[sys.argv[1]](*sys.argv[2:])
