"""The server's end of its connection to a worker."""

import asyncio
import hmac
from contextlib import suppress

from nslp_server import process

Streams = tuple[asyncio.StreamReader, asyncio.StreamWriter]

_BUFFER_BYTES = 2**20
_POLL_SECONDS = 0.02


async def open_link(started: process.Process) -> Streams:
    """Raises ConnectionError if the worker ends before it has connected."""
    if not started.secret:
        return await asyncio.open_connection(sock=started.link, limit=_BUFFER_BYTES)
    admitted: asyncio.Future[Streams] = asyncio.get_running_loop().create_future()
    strangers: set[asyncio.StreamWriter] = set()

    async def greet(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        strangers.add(writer)
        with suppress(asyncio.IncompleteReadError, OSError):
            offered = await reader.readexactly(process.SECRET_BYTES)
            if hmac.compare_digest(offered, started.secret) and not admitted.done():
                strangers.remove(writer)
                admitted.set_result((reader, writer))
                return
        writer.close()

    listener = await asyncio.start_server(greet, sock=started.link, limit=_BUFFER_BYTES)
    try:
        while not admitted.done():
            if started.popen.poll() is not None:
                raise ConnectionError
            await asyncio.wait([admitted], timeout=_POLL_SECONDS)
        return admitted.result()
    finally:
        listener.close()
        for writer in strangers:
            writer.close()
