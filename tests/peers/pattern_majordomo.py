"""Majordomo 0.1 (ZeroMQ RFC 7): `client BROKER`, `worker BROKER`, or `broker`."""

import sys

import zmq
from pattern_sockets import bind, connect, expect

CLIENT, WORKER = b"MDPC01", b"MDPW01"
READY, REQUEST, REPLY, HEARTBEAT, DISCONNECT = (bytes([n]) for n in range(1, 6))


def next_command(socket: zmq.Socket) -> list[bytes]:
    while (frames := socket.recv_multipart())[-2:] == [WORKER, HEARTBEAT]:
        socket.send_multipart(frames)
    return frames


def client(endpoint: str) -> None:
    socket = connect(zmq.REQ, endpoint)
    for service, request, reply in [
        (b"echo", [b"in", b"", b"parts"], [b"in", b"", b"parts"]),
        (b"mmi.service", [b"echo"], [b"200"]),
        (b"mmi.service", [b"nobody"], [b"404"]),
        (b"mmi.other", [b""], [b"501"]),
    ]:
        socket.send_multipart([CLIENT, service, *request])
        expect(socket, CLIENT, service, *reply)


def worker(endpoint: str) -> None:
    socket = connect(zmq.DEALER, endpoint)
    socket.send_multipart([b"", WORKER, READY, b"upper"])
    *header, asker, delimiter, body = next_command(socket)
    assert (header, delimiter) == ([b"", WORKER, REQUEST], b"")
    socket.send_multipart([b"", WORKER, REPLY, asker, b"", body.upper()])
    socket.send_multipart([b"", WORKER, READY, b"upper"])
    assert next_command(socket) == [b"", WORKER, DISCONNECT]


def broker() -> None:
    socket = bind(zmq.ROUTER, "endpoint")
    first, *greeting = socket.recv_multipart()
    assert greeting == [b"", WORKER, READY, b"echo"]
    socket.send_multipart([first, b"", WORKER, DISCONNECT])
    while (frames := next_command(socket))[0] == first:
        assert frames[1:] == [b"", WORKER, DISCONNECT]
    second = frames[0]
    assert frames[1:] == greeting
    print("registered")

    asker, *request = next_command(socket)
    assert request == [b"", CLIENT, b"echo", b"hello"]
    socket.send_multipart([second, b"", WORKER, REQUEST, asker, b"", b"hello"])
    assert next_command(socket) == [second, b"", WORKER, REPLY, asker, b"", b"hello"]
    socket.send_multipart([asker, b"", CLIENT, b"echo", b"hello"])
    assert next_command(socket) == [second, b"", WORKER, DISCONNECT]


if __name__ == "__main__":
    {"client": client, "worker": worker, "broker": broker}[sys.argv[1]](*sys.argv[2:])
