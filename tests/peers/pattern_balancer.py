"""The guide's load-balancing frames: `users FRONTEND BACKEND`, `broker`, or `rep`."""

import sys

import zmq
from pattern_sockets import bind, connect, expect


def users(frontend: str, backend: str) -> None:
    clients = [connect(zmq.REQ, frontend, b"client %d" % n) for n in range(10)]
    for client in clients:
        client.send(b"from " + client.identity)
    workers = [connect(zmq.REQ, backend) for _ in range(2)]
    for worker, greeting in zip(workers, [b"READY", b"\x01"], strict=True):
        worker.send(greeting)
    # Neither worker answers until both have a request, so the load must be shared.
    for _ in range(5):
        requests = [worker.recv_multipart() for worker in workers]
        for worker, (client, delimiter, body) in zip(workers, requests, strict=True):
            assert (delimiter, body) == (b"", b"from " + client)
            worker.send_multipart([client, b"", b"for " + client])
    for client in clients:
        expect(client, b"for " + client.identity)


def broker() -> None:
    frontend, backend = bind(zmq.ROUTER, "frontend"), bind(zmq.ROUTER, "backend")
    worker, *greeting = backend.recv_multipart()
    assert greeting == [b"", b"READY"]
    for _ in range(3):
        client, delimiter, body = frontend.recv_multipart()
        assert delimiter == b""
        backend.send_multipart([worker, b"", client, b"", body])
        expect(backend, worker, b"", client, b"", body.upper())
        frontend.send_multipart([client, b"", body.upper()])
    sys.stdin.read()


def rep() -> None:
    server = bind(zmq.REP, "endpoint")
    while (request := server.recv_multipart()) != [b"end"]:
        server.send_multipart(request)


if __name__ == "__main__":
    {"users": users, "broker": broker, "rep": rep}[sys.argv[1]](*sys.argv[2:])
