"""A server's life: start warm, serve, and hand over on SIGTERM."""

import asyncio
import signal

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from nslp import NslpError
from nslp.v1 import transport
from nslp.v1.questions import METHODS, SERVICE
from nslp_server.failure import Failure
from nslp_server.listener import bind
from nslp_server.pool import WorkerPool
from nslp_server.security import TokenCheck, tls_credentials
from nslp_server.service import Service
from nslp_server.settings import Settings
from nslp_server.telemetry import Recorder

# NOT_SERVING is reported at least this long before the port closes.
_NOTICE_SECONDS = 0.3


async def serve(settings: Settings) -> None:
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    recorder = Recorder()
    tokens = transport.read_tokens("--token-file", settings.token_file) if settings.token_file else []
    host, port = transport.split_address("--listen", settings.listen)
    checks = [TokenCheck(tokens, recorder)] if tokens else []
    server, port = bind(transport.join_address(host, port), settings, tls_credentials(settings), checks)
    metrics = recorder.serve_metrics(settings.metrics_listen) if settings.metrics_listen else ""
    pools = (
        WorkerPool("search", _functions(searches=True), settings.search_workers, settings.queue, recorder),
        WorkerPool("quick", _functions(searches=False), settings.quick_workers, settings.queue, recorder),
    )
    service = Service(settings, recorder, *pools)
    server.add_generic_rpc_handlers([service.handlers()])
    status = await _add_standard_services(server)
    try:
        await asyncio.gather(*(pool.warm() for pool in pools))
        await server.start()
        address = transport.join_address(host, port)
        recorder.log("listening", address=address, metrics=metrics, cores=settings.cores, workers=pools[0].size)
        await stopping.wait()
        await status.enter_graceful_shutdown()
        recorder.log("stopping")
        await asyncio.gather(service.drain(), asyncio.sleep(_NOTICE_SECONDS))
        await server.stop(1)
    except Failure as failure:
        raise NslpError(failure.message) from None
    finally:
        await asyncio.gather(*(pool.close() for pool in pools))
        recorder.close()


def _functions(*, searches: bool) -> list[str]:
    return sorted({method.function for method in METHODS.values() if method.searches == searches})


async def _add_standard_services(server: grpc.aio.Server) -> health.aio.HealthServicer:
    status = health.aio.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(status, server)
    await status.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
    reflection.enable_server_reflection([SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME], server)
    return status
