"""A pyzmq peer for the security tests. The first argument names one of the functions below."""

from __future__ import annotations

import sys
from pathlib import Path

import zmq
import zmq.auth
from zmq.auth.thread import ThreadAuthenticator
from zmq.utils.monitor import recv_monitor_message

FAILURES = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)


def create(folder: str, name: str) -> None:
    zmq.auth.create_certificates(
        folder, name, {"name": "Zoë O'Neill", "full name": "a = b"}
    )
    show(str(Path(folder, f"{name}.key_secret")))


def show(path: str) -> None:
    for key in zmq.auth.load_certificate(path):
        print(key.decode() if key else "none")


def curve(endpoint: str, own: str, server: str) -> None:
    socket = zmq.Context.instance().socket(zmq.REQ)
    socket.curve_publickey, socket.curve_secretkey = zmq.auth.load_certificate(own)
    socket.curve_serverkey = zmq.auth.load_certificate(server)[0]
    ask(socket, endpoint)


def plain(endpoint: str, username: str, password: str) -> None:
    socket = zmq.Context.instance().socket(zmq.REQ)
    # In hex, so that a name can hold any bytes.
    socket.plain_username = bytes.fromhex(username)
    socket.plain_password = password.encode()
    ask(socket, endpoint)


def null(endpoint: str) -> None:
    ask(zmq.Context.instance().socket(zmq.REQ), endpoint)


def ask(socket: zmq.Socket[bytes], endpoint: str) -> None:
    socket.linger = 0
    monitor = socket.get_monitor_socket(FAILURES | zmq.EVENT_HANDSHAKE_SUCCEEDED)
    socket.connect(endpoint)
    event = recv_monitor_message(monitor)
    socket.disable_monitor()
    if event["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED:
        socket.send(b"ping")
        print("reply:", socket.recv().decode())
    elif event["event"] == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
        print("refused:", int(event["value"]))
    else:
        print("no handshake")


def serve(own: str, folder: str) -> None:
    context = zmq.Context.instance()
    authenticator = ThreadAuthenticator(context)
    authenticator.start()
    authenticator.configure_curve(location=folder)
    socket = context.socket(zmq.REP)
    socket.curve_secretkey = zmq.auth.load_certificate(own)[1]
    socket.curve_server = True
    socket.bind("tcp://127.0.0.1:*")
    print("endpoint:", socket.last_endpoint.decode())
    while True:
        socket.send(socket.recv())


if __name__ == "__main__":
    commands = {f.__name__: f for f in (create, show, curve, plain, null, serve)}
    commands[sys.argv[1]](*sys.argv[2:])
