"""Progress of long steps, passed to whoever listens: the command line's bar, or a caller's function."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Listener = Callable[[str, int, int], None]
"""Called with the step's name, the units done and the units in all. Raising from it cancels the run."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the progress of everything run inside the block to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def track(items: Iterable[Item], step: str, total: int) -> Iterator[Item]:
    """Yield `items`, reporting each as one unit of `step`."""
    listener = _listener.get()
    if listener:
        listener(step, 0, total)
    for done, item in enumerate(items, 1):
        yield item
        if listener:
            listener(step, done, total)
