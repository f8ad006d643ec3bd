"""The guide's three-frame Clone: `client SNAPSHOT PUBLISH COLLECT`, or `server`."""

import struct
import sys

import zmq
from pattern_sockets import bind, connect, expect

Entries = dict[bytes, tuple[bytes, bytes]]


def number(sequence: int) -> bytes:
    return struct.pack("!q", sequence)


def load(socket: zmq.Socket, *subtree: bytes) -> tuple[Entries, bytes]:
    socket.send_multipart([b"ICANHAZ?", *subtree])
    entries: Entries = {}
    while True:
        key, sequence, value = socket.recv_multipart()
        if key == b"KTHXBAI":
            assert value == b""
            return entries, sequence
        assert key not in entries
        entries[key] = (sequence, value)


def client(snapshot: str, publish: str, collect: str) -> None:
    count = 20_000
    writer, snapshots = connect(zmq.PUSH, collect), connect(zmq.DEALER, snapshot)
    written = {
        b"/%d/%d" % (n % 2, n): (number(n), b"%d" % n) for n in range(1, count + 1)
    }
    for key, (_, value) in written.items():
        writer.send_multipart([key, number(0), value])
    while load(snapshots, b"/none/") != ({}, number(count)):
        pass
    assert load(snapshots) == (written, number(count))
    odd = {key: entry for key, entry in written.items() if key.startswith(b"/1/")}
    assert load(snapshots, b"/1/") == (odd, number(count))

    updates = connect(zmq.SUB, publish)
    while not updates.poll(50):
        writer.send_multipart([b"live", number(0), b""])
    key, sequence, value = updates.recv_multipart()
    assert (key, value) == (b"live", b"") and sequence > number(count)


def server() -> None:
    snapshots = bind(zmq.ROUTER, "snapshot")
    publisher, collector = bind(zmq.XPUB, "publish"), bind(zmq.PULL, "collect")

    def answer(keys: list[bytes], sequence: int) -> None:
        asker, request = snapshots.recv_multipart()
        assert request == b"ICANHAZ?"
        for key in keys:
            snapshots.send_multipart([asker, key, number(1), b"value"])
        snapshots.send_multipart([asker, b"KTHXBAI", number(sequence), b""])

    answer([b"a", b"b"], 7)
    input()
    expect(publisher, b"\x01")
    key, sequence, value = collector.recv_multipart()
    assert sequence == number(0)
    publisher.send_multipart([key, number(8), value])
    print(f"stored: {key.decode()} = {value.decode()}")
    publisher.send_multipart([b"after a gap", number(10), b"value"])
    answer([b"a", b"b", key, b"lost", b"after a gap"], 10)
    sys.stdin.read()


if __name__ == "__main__":
    {"client": client, "server": server}[sys.argv[1]](*sys.argv[2:])
