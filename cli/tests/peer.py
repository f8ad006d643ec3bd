"""pyzmq peers for the command's tests. The first argument names one of the functions."""

import random
import sys

import zmq
import zmq.auth
from zmq.auth.thread import ThreadAuthenticator

context = zmq.Context()


def bind(socket: zmq.Socket, name: str = "listening on") -> zmq.Socket:
    socket.bind("tcp://127.0.0.1:*")
    print(name, socket.last_endpoint.decode(), file=sys.stderr)
    return socket


def publish() -> None:
    socket = bind(context.socket(zmq.XPUB))
    socket.recv()
    for number in range(20):
        socket.send_multipart([b"sport", b"%d" % number])
        socket.send_multipart([b"weather", b"%d" % number])
    sys.stdin.read()


def subscribe() -> None:
    socket = context.socket(zmq.SUB)
    socket.subscribe(b"news")
    print(bind(socket).recv_multipart())


def round_trip() -> None:
    source = bind(context.socket(zmq.PUSH), "source")
    sink = bind(context.socket(zmq.PULL), "sink")
    chance = random.Random(1)

    def frame() -> bytes:
        length = chance.choice([0, 1, 2, 40, 3000])
        text = "".join(chr(chance.randrange(0x2100)) for _ in range(length))
        return chance.choice([chance.randbytes(length), text.encode()])

    messages = [[frame() for _ in range(chance.randint(1, 4))] for _ in range(300)]
    for message in messages:
        source.send_multipart(message)
    print(sum(sink.recv_multipart() == message for message in messages), "unchanged")


def serve(mechanism: str) -> None:
    socket = context.socket(zmq.REP)
    authenticator = ThreadAuthenticator(context)
    authenticator.start()
    if mechanism == "CURVE":
        authenticator.configure_curve(location="clients")
        keys = zmq.auth.load_certificate("server.key_secret")
        socket.curve_publickey, socket.curve_secretkey = keys
        socket.curve_server = True
    elif mechanism == "PLAIN":
        authenticator.configure_plain(passwords={"lucy": "open sesame"})
        socket.plain_server = True
    bind(socket)
    while True:
        socket.send(socket.recv().upper())


def ask(endpoint: str, mechanism: str, *frames: str) -> None:
    socket = context.socket(zmq.REQ)
    if mechanism == "CURVE":
        keys = zmq.auth.load_certificate("clients/lucy.key_secret")
        socket.curve_publickey, socket.curve_secretkey = keys
        socket.curve_serverkey = zmq.auth.load_certificate("server.key")[0]
    elif mechanism == "PLAIN":
        socket.plain_username, socket.plain_password = b"lucy", b"open sesame"
    socket.connect(endpoint)
    socket.send_multipart([frame.encode() for frame in frames])
    print(socket.recv_multipart())


def work(endpoint: str) -> None:
    socket = context.socket(zmq.REQ)
    socket.connect(endpoint)
    socket.send(b"READY")
    while True:
        *envelope, body = socket.recv_multipart()
        socket.send_multipart([*envelope, body.upper()])


globals()[sys.argv[1]](*sys.argv[2:])
