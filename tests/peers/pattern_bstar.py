"""An active primary that falls silent, later claims to be active still, and then
exits by the guide's rule. It is also the client.

Its arguments are the backup's `FRONTEND STATE_BIND STATE_PEER`.
"""

import sys
import time

import zmq
from pattern_sockets import connect, expect, make


def main(frontend: str, their_state: str, own_state: str) -> None:
    state, states = make(zmq.PUB), connect(zmq.SUB, their_state)
    state.bind(own_state)
    expect(states, b"2")
    before_last_beat = time.monotonic()
    while not (states.poll(50) and states.recv() == b"4"):
        state.send(b"3")

    client = connect(zmq.DEALER, frontend)
    while not client.poll(100):
        client.send_multipart([b"", b"vote"])
    expect(client, b"", b"vote")
    assert time.monotonic() - before_last_beat >= 2, "it took over too soon"
    while (heard := states.recv()) != b"3":
        assert heard == b"4"
    print("failed over")

    state.send(b"ACTIVE")
    expect(states, b"3")
    expect(states, b"3")


if __name__ == "__main__":
    main(*sys.argv[1:])
