"""The server that a client starts for itself: `python -m nslp_server.private SOCKET|portable search|quick`.

It listens on that Unix socket; or, if portable, on loopback for the token on the first line of standard input. It then
writes its port as a line on standard output. A further line of input makes it hand over, as `nslp-server` does on
SIGTERM, and the end of input makes it exit.

Every command waits for it, so the first worker starts before anything else is imported, and others only when a call
needs them.
"""

import os
import signal
import sys
from contextlib import suppress

from nslp_server import process

_FUNCTIONS = {"search": ["solve"], "quick": ["check"]}


async def _serve(mode: str, socket: str, first_pool: str, first_worker: process.Process) -> None:
    import asyncio
    import math
    import threading
    from urllib.parse import quote

    from nslp_server.listener import bind
    from nslp_server.pool import WorkerPool
    from nslp_server.security import TokenCheck
    from nslp_server.service import Service
    from nslp_server.settings import Settings
    from nslp_server.telemetry import Telemetry

    # The caller's own machine sets the limits.
    most = 2**31 - 1
    settings = Settings(
        worker_memory_mib=0,
        max_message_mib=2047,
        max_routes=most,
        max_links=most,
        max_schemes=most,
        max_ways=most,
        max_time_limit=1e9,
    )
    telemetry, loop = Telemetry(), asyncio.get_running_loop()
    terminated, orphaned = asyncio.Event(), asyncio.Event()
    pools = {
        "search": WorkerPool("search", _FUNCTIONS["search"], settings.search_workers, most, telemetry, mode),
        "quick": WorkerPool("quick", _FUNCTIONS["quick"], settings.quick_workers, most, telemetry, mode),
    }
    pools[first_pool].add(first_worker)
    orders = _take_input()
    if mode == process.PORTABLE:
        token = _read_line(orders)
        if not token:
            os._exit(0)
        server, port = bind("127.0.0.1:0", settings, interceptors=[TokenCheck([token], telemetry)])
    else:
        server, port = bind(f"unix:{quote(socket)}", settings)
        loop.add_signal_handler(signal.SIGTERM, terminated.set)
    service = Service(settings, telemetry, pools["search"], pools["quick"], quick_bytes=math.inf)
    server.add_generic_rpc_handlers([service.handlers()])

    async def hand_over() -> None:
        await terminated.wait()
        await service.drain()
        await server.stop(1)

    def obey() -> None:
        # Windows' event loops cannot watch a pipe.
        with suppress(OSError):
            while os.read(orders, 1):
                loop.call_soon_threadsafe(terminated.set)
        loop.call_soon_threadsafe(orphaned.set)

    threading.Thread(target=obey, daemon=True).start()
    await server.start()
    with suppress(OSError):
        os.write(sys.stdout.fileno(), b"%d\n" % port)
    ends = [asyncio.create_task(hand_over()), asyncio.create_task(orphaned.wait())]
    await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
    await asyncio.gather(*(pool.close() for pool in pools.values()))
    if mode != process.PORTABLE:
        for remove, path in ((os.unlink, socket), (os.rmdir, os.path.dirname(socket))):
            with suppress(OSError):
                remove(path)
    # Nothing is left to save, and the command waits for this exit.
    os._exit(0)


def _take_input() -> int:
    """Move standard input to another descriptor: on Windows, a read that waits on it hangs the import of numpy."""
    moved = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return moved


def _read_line(descriptor: int) -> str:
    with open(descriptor, "rb", buffering=0, closefd=False) as stream:
        return stream.readline().decode().strip()


def _main(place: str, first_pool: str) -> None:
    # Ctrl-C is for the caller, which decides what it ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    mode = process.PORTABLE if place == process.PORTABLE else process.PRIVATE
    worker = process.spawn(_FUNCTIONS[first_pool], mode)

    import asyncio

    # Windows would otherwise choose another kind of loop than the one that is tested.
    asyncio.Runner(loop_factory=asyncio.SelectorEventLoop).run(_serve(mode, place, first_pool, worker))


if __name__ == "__main__":
    _main(sys.argv[1], sys.argv[2])
