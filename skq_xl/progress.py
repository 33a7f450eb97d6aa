"""Long work reports its progress here; the command and the ribbon each listen in their own way."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def advance(task: str, share: float) -> None:
    """Say that `task`, in the user's words, is `share` (0 to 1) done."""
    if listener := _listener.get():
        listener(task, share)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send progress to `listener` inside the block, or to nobody."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
