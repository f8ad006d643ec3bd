"""Drives a kernel with jupyter_client. Usage: jupyter_frontend.py KERNEL tcp|ipc FOLDER"""

import json
import os
import signal
import sys
from pathlib import Path

from jupyter_client import BlockingKernelClient, KernelManager
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.session import Session

PATIENCE = 30


def start(kernel: str, transport: str, folder: Path, key: bytes) -> KernelManager:
    spec = folder / "kernels" / "echo"
    spec.mkdir(parents=True, exist_ok=True)
    description = {"argv": [kernel, "{connection_file}"], "display_name": "Echo"}
    (spec / "kernel.json").write_text(json.dumps(description))
    manager = KernelManager(
        kernel_name="echo",
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[str(spec.parent)]),
        transport=transport,
        ip="127.0.0.1" if transport == "tcp" else str(folder / "socket"),
        connection_file=str(folder / "connection.json"),
        session=Session(key=key),
    )
    manager.start_kernel()
    return manager


def check_echo(client: BlockingKernelClient, code: str, count: int) -> None:
    published = []
    reply = client.execute_interactive(
        code, output_hook=published.append, timeout=PATIENCE
    )
    assert reply["content"]["status"] == "ok"
    assert reply["content"]["execution_count"] == count
    assert [(msg["msg_type"], msg["content"]) for msg in published] == [
        ("status", {"execution_state": "busy"}),
        ("execute_input", {"code": code, "execution_count": count}),
        ("stream", {"name": "stdout", "text": code}),
        ("status", {"execution_state": "idle"}),
    ], published


def check_bad_messages_are_ignored(manager: KernelManager) -> None:
    with manager.connect_shell() as shell:
        Session(key=b"wrong").send(shell, "execute_request", {"code": "forged"})
        Session(key=b"").send(shell, "shutdown_request", {})
        not_json = [b"{"] * 4
        shell.send_multipart([b"<IDS|MSG>", manager.session.sign(not_json), *not_json])
        shell.send_multipart([b"<IDS|MSG>"])
        shell.send(b"no delimiter")
        manager.session.send(shell, "kernel_info_request", {})
        assert shell.poll(PATIENCE * 1000)
        assert manager.session.recv(shell)[1]["msg_type"] == "kernel_info_reply"


def check_heartbeat(manager: KernelManager) -> None:
    with manager.connect_hb() as heart:
        heart.send(b"ping")
        assert heart.poll(PATIENCE * 1000) and heart.recv() == b"ping"


def check_second_client(manager: KernelManager, count: int) -> None:
    """The clients of one manager have the same identity."""
    second = manager.client()
    try:
        second.start_channels()
        second.wait_for_ready(PATIENCE)
        check_echo(second, "second", count)
    finally:
        second.stop_channels()


def check_completion(client: BlockingKernelClient) -> None:
    for code, matches in [("hé!", ["héllo\nworld"]), ("ho!", [])]:
        reply = client.complete(code, 2, reply=True, timeout=PATIENCE)
        assert reply["content"] == {
            "status": "ok",
            "matches": matches,
            "cursor_start": 0,
            "cursor_end": 2,
            "metadata": {},
        }, reply


def signed_session(manager: KernelManager, client: BlockingKernelClient) -> None:
    check_echo(client, "héllo\nworld", 1)
    check_completion(client)
    check_bad_messages_are_ignored(manager)
    check_heartbeat(manager)
    for count in range(2, 6):
        for _ in range(count * 10):
            manager.interrupt_kernel()
        # Another socket needs a new turn of the reactor, so this burst is seen before the next.
        check_heartbeat(manager)
        check_echo(client, "x" * 10**count, count)
    reply = client.history(reply=True, timeout=PATIENCE)
    assert reply["content"]["status"] == "error"
    reply = client.shutdown(reply=True, timeout=PATIENCE)
    assert reply["content"] == {"status": "ok", "restart": False}


def unsigned_session(manager: KernelManager, client: BlockingKernelClient) -> None:
    check_echo(client, "plain", 1)
    check_second_client(manager, 2)
    os.kill(manager.provisioner.pid, signal.SIGTERM)


def main() -> None:
    kernel, transport, folder = sys.argv[1:]
    for key, session in [(b"a secret", signed_session), (b"", unsigned_session)]:
        manager = start(kernel, transport, Path(folder), key)
        process, client = manager.provisioner.process, manager.client()
        try:
            client.start_channels()
            client.wait_for_ready(PATIENCE)
            session(manager, client)
            print(session.__name__, "exit", process.wait(PATIENCE))
        finally:
            process.kill()
            client.stop_channels()
            manager.cleanup_resources()


if __name__ == "__main__":
    main()
