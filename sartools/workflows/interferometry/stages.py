"""The wall time of each stage, for the report."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from sartools.progress import track


class Stages(dict[str, float]):
    """Seconds by the stage's name."""

    @contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        start = time.monotonic()
        for _ in track([name], name, 1):
            yield
        self[name] = round(self.get(name, 0) + time.monotonic() - start, 2)
