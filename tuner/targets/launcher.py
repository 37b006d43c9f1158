"""Runs programs through supervisors, and says what went wrong with them."""

import errno
import importlib.util
import os
import select
import shlex
import shutil
import signal
import subprocess
import sys
import weakref
from pathlib import Path
from threading import Event

from tuner.errors import InputError, suggestion
from tuner.targets import limits
from tuner.targets.children import Children, describe_exit
from tuner.targets.supervisor import tree
from tuner.targets.supervisor.messages import Report, Request, receive, send

_BOOTSTRAP = "import sys; sys.path += sys.argv[1:]; from supervisor.main import serve; serve()"
_TAIL_LINES = 12


class OutputError(Exception):
    """What a program printed cannot be read. The message says why."""


class Launcher:
    """Keeps one supervisor for each simultaneous run.

    A supervisor adopts the run's orphans, so their CPU time is counted and none survives. It has a session of its
    own, so Ctrl-C reaches only the tuner. And it outlives a killed tuner just long enough to clean up.
    """

    def __init__(self) -> None:
        self._supervisors: Children[_Supervisor] = Children()

    def launch(self, request: Request, stop: Event) -> Report:
        return self._supervisors.lend(_Supervisor, lambda supervisor: supervisor.ask(request, stop))

    def close(self) -> None:
        self._supervisors.close()


class _Supervisor:
    def __init__(self) -> None:
        psutil = importlib.util.find_spec("psutil")
        folders = [Path(__file__).parent, *([Path(psutil.origin).parents[1]] if psutil and psutil.origin else [])]
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _BOOTSTRAP, *folders],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._reports = self._process.stdin.fileno(), self._process.stdout.fileno()
        self._replies = select.poll()
        self._replies.register(self._reports, select.POLLIN)
        self._end = weakref.finalize(self, _end, self._process, os.getpid())

    def is_ready(self) -> bool:
        return self._end.alive and not self._replies.poll(0)

    def close(self) -> None:
        self._end()

    def ask(self, request: Request, stop: Event) -> Report:
        try:
            send(self._requests, request)
            while not self._replies.poll(limits.POLL_SECONDS * 1000):
                if stop.is_set():
                    self.close()
                    return Report("cpu", 0)
            return Report(*receive(self._reports))
        except (EOFError, OSError):
            self.close()
            return Report("exit", -signal.SIGKILL, stderr="The process that supervised it was ended.")


def _end(process: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() != owner:
        return
    with process:
        process.terminate()
        try:
            process.wait(5)
        except subprocess.TimeoutExpired:
            tree.send(signal.SIGKILL, process.pid, tree.descendants(process.pid))


def require_program(program: str, workdir: Path) -> None:
    """Refuse a program that no run could start."""
    if not workdir.is_dir():
        raise InputError(f"The working folder {workdir} does not exist. Create it, or name another.")
    path = workdir / program
    if "/" not in program:
        if shutil.which(program):
            return
        if path.is_file():
            raise InputError(f"{program} is not on the PATH. For the file in {workdir}, write ./{program}.")
        hint = _similar(program, [Path(folder) for folder in os.get_exec_path()])
        raise InputError(f"The program {program!r} is not on the PATH. {hint or 'Install it, or give its path.'}")
    if not path.is_file():
        raise InputError(f"There is no program {path}. {_similar(path.name, [path.parent]) or 'Check the path.'}")
    if not os.access(path, os.X_OK):
        raise InputError(f"{path} is not executable. Run: chmod +x {shlex.quote(str(path))}")


def _similar(name: str, folders: list[Path]) -> str:
    hint = suggestion(name, {path.name for folder in folders for path in folder.glob("*")})
    return hint if hint.startswith("Did") else ""


def require_started(request: Request, report: Report) -> None:
    """Raise if the program itself is at fault. Too long an argument or too many processes cost one run only."""
    if report.ending != "unstarted" or report.code not in (errno.ENOENT, errno.EACCES, errno.ENOTDIR):
        return
    program = request.argv[0]
    require_program(program, Path(request.workdir))
    raise InputError(
        f"{program} cannot be started: {os.strerror(report.code)}. If it is a script, check that its #! line names "
        "an installed interpreter, and that its lines end in LF, not CRLF."
    )


def mishap(request: Request, report: Report) -> str:
    """Why the run ended, unless it exited by itself or reached its CPU limit."""
    match report.ending:
        case "wall":
            return limits.hung(request.timeout)
        case "memory":
            return limits.out_of_memory(request.memory)
        case "pattern":
            return "--read-cost takes too long to match this output. Start the pattern with some fixed text."
        case "unstarted":
            return f"It could not be started: {os.strerror(report.code)}."
        case "exit" if report.code < 0:
            return f"It {describe_exit(report.code)}."
    return ""


def shell_line(workdir: Path, argv: list[str]) -> str:
    return f"cd {shlex.quote(str(workdir))} && {shlex.join(argv)}"


def output_of(report: Report) -> str:
    """The last lines of both streams."""
    streams = report.stdout, report.stderr
    return "\n".join(line for stream in streams for line in stream.rstrip().splitlines()[-_TAIL_LINES:])
