"""The Paranoid Pirate Protocol (ZeroMQ RFC 6): `workers FRONTEND BACKEND`, or `queue`."""

import sys

import zmq
from pattern_sockets import bind, connect, expect

READY, HEARTBEAT = b"\x01", b"\x02"


def next_request(worker: zmq.Socket) -> list[bytes]:
    while (frames := worker.recv_multipart()) == [HEARTBEAT]:
        worker.send(HEARTBEAT)
    return frames


def workers(frontend: str, backend: str) -> None:
    frozen = connect(zmq.DEALER, backend)
    frozen.send(READY)
    expect(frozen, HEARTBEAT)
    lively = connect(zmq.DEALER, backend)
    lively.send(READY)
    # Counted in the broker's own heartbeats, so that a stall there cannot cut it short.
    for _ in range(4):
        while not lively.poll(300):
            lively.send(HEARTBEAT)
        expect(lively, HEARTBEAT)

    client = connect(zmq.REQ, frontend, b"client")
    client.send(b"work")
    assert next_request(lively) == [b"client", b"", b"work"]
    lively.send_multipart([b"client", b"", b"done"])
    expect(client, b"done")
    while frozen.poll(0):
        expect(frozen, HEARTBEAT)


def queue() -> None:
    backend = bind(zmq.ROUTER, "backend")
    worker, greeting = backend.recv_multipart()
    assert greeting == READY
    for _ in range(2):
        expect(backend, worker, HEARTBEAT)
        backend.send_multipart([worker, HEARTBEAT])
    backend.send_multipart([worker, b"client", b"", b"work"])
    while (reply := backend.recv_multipart()) == [worker, HEARTBEAT]:
        pass
    assert reply == [worker, b"client", b"", b"WORK"]

    while (frames := backend.recv_multipart()) == [worker, HEARTBEAT]:
        pass
    assert frames[0] != worker and frames[1:] == [READY]


if __name__ == "__main__":
    {"workers": workers, "queue": queue}[sys.argv[1]](*sys.argv[2:])
