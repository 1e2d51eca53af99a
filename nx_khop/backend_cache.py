"""Keep NetworkX from caching a graph as its own conversion for our backend.

It would warn of stale weights at each later call, although we convert nothing. To
delete the entry afterwards is too late, since another thread may have found it. So
while calls are being dispatched, our part of the graph's cache is one that forgets.
"""

import threading
from typing import Any

_LOCK = threading.Lock()


class _Forgetful(dict[Any, Any]):
    def __init__(self) -> None:
        self.threads: set[int] = set()  # those that are dispatching a call

    def __setitem__(self, key: Any, value: Any) -> None:
        pass

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, ()  # a graph that is pickled meanwhile must not need nx-khop


def suspend_caching(G: Any) -> None:
    """Call this before NetworkX looks for a conversion."""
    if (cache := getattr(G, "__networkx_cache__", None)) is None:
        return
    with _LOCK:
        backends = cache.setdefault("backends", {})
        if not isinstance(backends.get("khop"), _Forgetful):
            backends["khop"] = _Forgetful()
        backends["khop"].threads.add(threading.get_ident())


def restore_cache(G: Any) -> None:
    """Call this once NetworkX is done with the cache. The last thread tidies it."""
    cache = getattr(G, "__networkx_cache__", None) or {}
    with _LOCK:
        backends = cache.get("backends", {})
        threads: set[int] = getattr(backends.get("khop"), "threads", set())
        threads.discard(threading.get_ident())
        if not threads:
            backends.pop("khop", None)
        if not backends:
            cache.pop("backends", None)
