"""A pool whose size follows that of a cluster."""

import threading
from collections.abc import Callable
from typing import Any

from tuner.execution.pool import WATCH_INTERVAL, Pool, _Worker
from tuner.runs import Request


class ElasticPool(Pool):
    """Never has more runs under way than `capacity`, so that no urgent run queues behind a speculative one."""

    def __init__(self, perform: Any, capacity: Callable[[], int], *others: Any) -> None:
        super().__init__(perform, 2, *others)
        self._capacity, self._size = capacity, 0

    def _serve(self) -> None:
        threads: list[threading.Thread] = []
        try:
            while not self._closed.is_set():
                size = self._capacity()
                with self._lock:
                    self._workers += [_Worker() for _ in range(size - len(self._workers))]
                    if size != self._size:
                        self._size = size
                        self._work.notify_all()
                for worker in self._workers[len(threads) :]:
                    thread = threading.Thread(target=self._work_until_closed, args=(worker,), daemon=True)
                    thread.start()
                    threads.append(thread)
                self._closed.wait(WATCH_INTERVAL)
        except BaseException as failure:
            self._close(failure)
        for thread in threads:
            thread.join()

    def _most_urgent(self) -> Request | None:
        crowded = len(self._workers) > self._size and sum(bool(w.request) for w in self._workers) >= self._size
        return None if crowded else super()._most_urgent()
