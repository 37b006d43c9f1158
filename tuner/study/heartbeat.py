"""A small file that tells other terminals how a study is doing.

They could read study.db, but SQLite is safe only among processes of one machine, and a study may run on another.
"""

import json
import os
import socket
import time
from contextlib import suppress
from typing import Any

from tuner.errors import InputError
from tuner.files import write_atomically
from tuner.study.folder import Folder


class Heartbeat:
    def __init__(self, folder: Folder) -> None:
        self._path = folder.heartbeat
        self._state: dict[str, Any] = read_heartbeat(folder) | {"folder": str(folder.path.absolute())}

    def beat(self, **changes: object) -> None:
        self._state = self._state | changes | {"host": socket.gethostname(), "pid": os.getpid(), "updated": time.time()}
        self.write()

    def write(self) -> None:
        """The file also says where the study lies, so that its inputs can be found again after a move."""
        with suppress(InputError):  # the store reports a full disk
            write_atomically(self._path, json.dumps(self._state), durable=False)


def read_heartbeat(folder: Folder) -> dict[str, Any]:
    """Empty if there is none, or if a power cut has spoiled it."""
    try:
        state = json.loads(folder.heartbeat.read_bytes())
    except (OSError, ValueError):
        return {}
    return state if isinstance(state, dict) else {}
