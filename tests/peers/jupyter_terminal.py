"""Types into `jupyter console`. Usage: jupyter_terminal.py KERNEL FOLDER"""

import json
import os
import sys
from pathlib import Path

import pexpect

PATIENCE = 50


def main() -> None:
    kernel, folder = sys.argv[1:]
    spec = Path(folder, "kernels", "echo")
    spec.mkdir(parents=True)
    description = {"argv": [kernel, "{connection_file}"], "display_name": "Echo"}
    (spec / "kernel.json").write_text(json.dumps(description))
    homes = ["JUPYTER_PATH", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"]
    settings = {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
    console = pexpect.spawn(
        sys.executable,
        ["-m", "jupyter_console", "--kernel=echo", "--no-confirm-exit"],
        env=os.environ | dict.fromkeys(homes, folder) | settings,
        timeout=PATIENCE,
        encoding="utf-8",
    )

    def expect(pattern: str) -> None:
        failed = console.expect([pattern, "Traceback|Exception"])
        assert not failed, console.before + console.after + console.buffer

    def expect_prompt(number: int) -> None:
        colours = r"(\x1b\[[\d;]*m)*"
        expect(rf"In \[{colours}{number}{colours}\]")

    try:
        expect("Echo")
        expect_prompt(1)
        console.send("abracadabra\r")
        expect_prompt(2)
        # Only the kernel knows the rest of the word.
        console.send("ab\t")
        expect("racadabra")
        console.send("\r")
        expect_prompt(3)
        console.sendeof()
        console.expect(pexpect.EOF)
    finally:
        console.close()
    print("console exit", console.exitstatus)


if __name__ == "__main__":
    main()
