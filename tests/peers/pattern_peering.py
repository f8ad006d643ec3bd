"""The broker "py". It serves one request of "rs", reads `CLOUD STATE`, and borrows in turn."""

import zmq
from pattern_sockets import bind, connect, expect, make


def main() -> None:
    cloud, state = bind(zmq.ROUTER, "cloud", b"py"), bind(zmq.PUB, "state")
    while not cloud.poll(50):
        state.send_multipart([b"py", b"1"])
    broker, client, *request = cloud.recv_multipart()
    assert (broker, request) == (b"rs", [b"", b"from rs"])
    cloud.send_multipart([broker, client, b"", b"served by py"])

    their_cloud, their_state = input().split()
    states = connect(zmq.SUB, their_state)
    while (announced := states.recv_multipart()) != [b"rs", b"1"]:
        assert announced == [b"rs", b"0"]
    link = make(zmq.ROUTER, b"py")
    link.set(zmq.CONNECT_ROUTING_ID, b"rs")
    link.connect(their_cloud)
    # The guide's C puts no delimiter after the broker's name, and its Python does.
    for envelope in ([b"rs", b"client", b""], [b"rs", b"", b"client", b""]):
        link.send_multipart([*envelope, b"from py"])
        expect(link, *envelope, b"served by rs")


if __name__ == "__main__":
    main()
