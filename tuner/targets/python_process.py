"""Starts a Python process that finds the modules that this one finds, and never runs the user's script again."""

import json
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from typing import TypeVar

import cloudpickle

from tuner.errors import InputError
from tuner.targets.children import describe_exit

T = TypeVar("T")

_BOOTSTRAP = """
import importlib, json, sys
module, name, descriptors, sys.path[:], sys.argv[:] = json.loads(sys.argv[1])
getattr(importlib.import_module(module), name)(*descriptors)
"""


def start_python(
    entry: Callable[..., None], *descriptors: int, environment: Mapping[str, str] | None = None, output: int = 2
) -> "subprocess.Popen[bytes]":
    """Call a module's function with these open files. The process has its own session, so Ctrl-C does not reach it."""
    given = [entry.__module__, entry.__name__, descriptors, [str(folder) for folder in sys.path], sys.argv]
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _BOOTSTRAP, json.dumps(given)],
        stdin=subprocess.DEVNULL,
        stdout=output,
        pass_fds=descriptors,
        env=environment,
        start_new_session=True,
    )


def call_apart(function: Callable[[], T], what: str) -> T:
    """Call a function in a process of its own, and discard what it prints. Its exception is raised here."""
    with tempfile.TemporaryFile() as request, tempfile.TemporaryFile() as reply:
        cloudpickle.dump(function, request)
        request.seek(0)
        with start_python(_answer, request.fileno(), reply.fileno(), output=subprocess.DEVNULL) as process:
            try:
                code = process.wait()
            finally:
                process.kill()
        reply.seek(0)
        if not (answer := reply.read()):
            raise InputError(f"The process that loads {what} {describe_exit(code)}. Install {what} anew.")
    result: T | Exception = pickle.loads(answer)
    if isinstance(result, Exception):
        raise result
    return result


def _answer(request: int, reply: int) -> None:
    with open(request, "rb") as given, open(reply, "wb") as answer:
        try:
            result = pickle.load(given)()
        except Exception as error:
            result = error
        answer.write(cloudpickle.dumps(result))
