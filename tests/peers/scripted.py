"""One pyzmq socket, driven line by line from standard input.

Arguments: KIND bind|connect ENDPOINT IDENTITY. Commands: `send HEX,HEX,...`, and
`recv`, which prints `got HEX,HEX,...`, or `got none` after 50 ms.
"""

import sys

import zmq


def send(socket: zmq.Socket, frames: list[bytes]) -> None:
    """Sends, waiting for a ROUTER's peer to have connected."""
    while True:
        try:
            socket.send_multipart(frames)
            return
        except zmq.ZMQError as error:
            if error.errno != zmq.EHOSTUNREACH:
                raise
            socket.poll(1)


def main(kind: str, side: str, endpoint: str, identity: str) -> None:
    with zmq.Context() as context, context.socket(zmq.SocketType[kind]) as socket:
        socket.identity = identity.encode()
        if kind == "SUB":
            socket.subscribe(b"")
        if kind == "ROUTER":
            socket.router_mandatory = True
        if side == "bind":
            socket.bind(endpoint)
        else:
            socket.connect(endpoint)
        print("endpoint", socket.last_endpoint.decode())

        for line in sys.stdin:
            if line.startswith("send "):
                send(socket, [bytes.fromhex(frame) for frame in line[5:].split(",")])
            elif socket.poll(50):
                print("got", ",".join(frame.hex() for frame in socket.recv_multipart()))
            else:
                print("got none")


if __name__ == "__main__":
    main(*sys.argv[1:])
