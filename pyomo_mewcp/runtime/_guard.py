"""End the processes that this one starts, and remove their files, however this one ends.

No handler can do that: SIGKILL runs none, and while a native solver runs Python runs none either.
So a small shell waits on a pipe that this process holds, which the system closes at its end. A copy
that the user forks holds the pipe too, and the shell then waits for both to end.
"""

from __future__ import annotations

import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

_SHELL = "/bin/sh"
#: A child may not yet have made the process group that has its number.
_END_CHILD = 'read -r line; kill -s KILL -- "-$1" "$1"'
_END_PROGRAM = 'read -r line; read -r pid <"$1/pid" && kill -s KILL -- "-$pid"; rm -rf -- "$1"'
#: Leaves its number in a file, and becomes the program, at the head of a new process group.
_LAUNCH = (
    "import os, sys; os.setsid(); file = open(sys.argv[1], 'w'); print(os.getpid(), file=file); "
    "file.close(); os.execvp(sys.argv[2], sys.argv[2:])"
)


class Guard:
    """Runs a script when this process ends. Where there is no shell for it, it does nothing."""

    def __init__(self, script: str, argument: object) -> None:
        self._shell: subprocess.Popen[bytes] | None = None
        if os.name == "posix":
            with suppress(OSError):
                self._shell = subprocess.Popen(
                    [_SHELL, "-c", script, "pyomo-mewcp-guard", str(argument)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env={"PATH": os.pathsep.join([os.defpath, *os.get_exec_path()])},
                    start_new_session=True,  # out of reach of a signal to this process's group
                )

    def dismiss(self) -> None:
        if self._shell is not None:
            with self._shell:
                self._shell.kill()


class ChildGuard(Guard):
    """Ends a child of this process, with all that the child has started."""

    def __init__(self, pid: int) -> None:
        super().__init__(_END_CHILD, pid)


class ProgramGuard(Guard):
    """Ends a program that another library starts, and removes the folder with its files."""

    def __init__(self, folder: Path) -> None:
        super().__init__(_END_PROGRAM, folder)
        self._folder = folder

    def command(self, command: Sequence[str]) -> list[str]:
        """What to run in place of the command."""
        if self._shell is None or not sys.executable:
            return list(command)
        return [sys.executable, "-I", "-S", "-c", _LAUNCH, str(self._folder / "pid"), *command]

    def executable(self, program: str) -> str:
        """As `command`, for a library that takes only the path of a program."""
        script = self._folder / "program"
        text = f'#!{_SHELL}\nexec {shlex.join(self.command([program]))} "$@"\n'
        script.write_bytes(os.fsencode(text))
        script.chmod(0o700)
        return str(script) if self._shell is not None and os.access(script, os.X_OK) else program

    def end_program(self) -> None:
        """End it now, with all that it has started."""
        if sys.platform != "win32":
            with suppress(OSError, ValueError):  # it has not started yet, or has ended
                os.killpg(int((self._folder / "pid").read_text()), signal.SIGKILL)
