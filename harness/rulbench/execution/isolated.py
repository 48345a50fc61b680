"""One-off work in a worker process, where a plugin can hang or crash without harm."""

import contextlib
import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from rulbench.execution.jobs import Failed
from rulbench.execution.serialise import pack
from rulbench.execution.worker import Worker
from rulbench.model.components import Component

Value = TypeVar("Value")


class Aside(contextlib.ExitStack):
    def __init__(self, timeout: float, verbose: bool) -> None:
        super().__init__()
        self._timeout, self._worker = timeout, Worker(verbose)
        self._thread = self.enter_context(ThreadPoolExecutor(1))
        self.callback(self._worker.close)

    def call(self, function: Callable[[], Value], parts: Sequence[Component]) -> Value | Failed:
        parcel = pack(lambda _fleet: function(), parts)
        if isinstance(parcel, Failed):
            return parcel
        pending = self._thread.submit(
            self._worker.compute, parcel, pickle.dumps(None), self._timeout
        )
        value: Value | Failed = pending.result()
        return value
