"""Sockets for the pattern peers. A wait that lasts a minute raises."""

import zmq

CONTEXT = zmq.Context()


def make(kind: int, identity: bytes | None = None) -> zmq.Socket:
    socket = CONTEXT.socket(kind)
    socket.rcvtimeo = socket.sndtimeo = 60_000
    socket.linger = 0
    if identity:
        socket.identity = identity
    if kind == zmq.SUB:
        socket.subscribe(b"")
    return socket


def connect(kind: int, endpoint: str, identity: bytes | None = None) -> zmq.Socket:
    socket = make(kind, identity)
    socket.connect(endpoint)
    return socket


def bind(kind: int, label: str, identity: bytes | None = None) -> zmq.Socket:
    """Binds any port, and prints it after `label`."""
    socket = make(kind, identity)
    socket.bind("tcp://127.0.0.1:*")
    print(f"{label}: {socket.last_endpoint.decode()}")
    return socket


def expect(socket: zmq.Socket, *frames: bytes) -> None:
    received = socket.recv_multipart()
    assert received == list(frames), f"expected {frames}, got {received}"
