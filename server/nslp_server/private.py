"""The server that a client starts for itself: `python -m nslp_server.private SOCKET search|quick`.

It says on standard output that it listens, and exits when standard input closes. Every command waits for it, so the
first worker starts before anything else is imported, and others only when a call needs them.
"""

import os
import sys
from contextlib import suppress

from nslp_server import process

_FUNCTIONS = {"search": ["solve"], "quick": ["check"]}


async def _serve(socket: str, first_pool: str, first_worker: process.Process) -> None:
    import asyncio
    import math
    import signal
    from urllib.parse import quote

    from nslp_server.listener import bind
    from nslp_server.pool import WorkerPool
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
        "search": WorkerPool("search", _FUNCTIONS["search"], settings.search_workers, most, telemetry),
        "quick": WorkerPool("quick", _FUNCTIONS["quick"], settings.quick_workers, most, telemetry),
    }
    pools[first_pool].add(first_worker)
    server, _ = bind(f"unix:{quote(socket)}", settings)
    service = Service(settings, telemetry, pools["search"], pools["quick"], quick_bytes=math.inf)
    server.add_generic_rpc_handlers([service.handlers()])

    async def hand_over() -> None:
        await terminated.wait()
        await service.drain()
        await server.stop(1)

    loop.add_signal_handler(signal.SIGTERM, terminated.set)
    loop.add_reader(sys.stdin.fileno(), orphaned.set)
    await server.start()
    with suppress(OSError):
        os.write(sys.stdout.fileno(), b"listening\n")
    ends = [asyncio.create_task(hand_over()), asyncio.create_task(orphaned.wait())]
    await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
    await asyncio.gather(*(pool.close() for pool in pools.values()))
    for remove, path in ((os.unlink, socket), (os.rmdir, os.path.dirname(socket))):
        with suppress(OSError):
            remove(path)
    # Nothing is left to save, and the command waits for this exit.
    os._exit(0)


if __name__ == "__main__":
    worker = process.spawn(_FUNCTIONS[sys.argv[2]])

    import asyncio

    asyncio.run(_serve(sys.argv[1], sys.argv[2], worker))
