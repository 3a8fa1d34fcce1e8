"""What the commands that search have in common: their arguments, live progress, Ctrl-C and output."""

import argparse
import signal
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from nslp import BudgetFront, Dataset, Front, Options, Problem, Status
from nslp.options import DEFAULT_TIME_LIMIT
from nslp_client.cli.arguments import add_problem_arguments, add_search_arguments, build_options
from nslp_client.cli.connection import add_connection_arguments, connect
from nslp_client.cli.fronts import note_weightless_routes, print_front, summary
from nslp_client.cli.inputs import add_input_arguments, load_dataset
from nslp_client.cli.outputs import add_output_arguments, check_outputs, deliver
from nslp_client.cli.setting import build_problem
from nslp_client.cli.terminal import DONE, INFEASIBLE, add_json_argument
from nslp_client.errors import ServiceError

if TYPE_CHECKING:
    from nslp_client.client import Client

_ECHO_SECONDS = 0.3


def add_common_arguments(parser: argparse.ArgumentParser, *, targets: bool = True) -> None:
    add_input_arguments(parser)
    add_problem_arguments(parser, targets=targets)
    add_search_arguments(parser)
    add_output_arguments(parser)
    add_connection_arguments(parser)
    parser.add_argument("--show", metavar="N,M|all", type=_points, help="print these points' sensors in full")
    add_json_argument(parser)


@contextmanager
def prepared(
    args: argparse.Namespace, *, without: Collection[str] = ()
) -> Iterator[tuple["Client", Dataset, Problem, Options]]:
    with connect(args, searches=True) as client:
        options = build_options(args)
        dataset = load_dataset(args)
        check_outputs(args, dataset.network)
        yield client, dataset, build_problem(args, dataset, without=without), options


def run_search(args: argparse.Namespace, method: str, *, without: Collection[str] = (), **arguments: Any) -> int:
    """Call a client method that streams fronts. If it fails midway, the best front is still printed and saved."""
    stop, failure = threading.Event(), None
    with (
        prepared(args, without=without) as (client, dataset, problem, options),
        on_interrupt(stop.set),
        progress(options) as show,
    ):
        if method == "solve_budget":
            note_weightless_routes(problem)
        try:
            front = getattr(client, method)(problem, options=options, on_front=show, stop=stop, **arguments)
        except ServiceError as error:
            if error.front is None:
                raise
            front, failure = error.front, error
    deliver(args, problem, dataset.network, front, lambda: print_front(front, args.show))
    if failure:
        raise failure
    return exit_status(front.status)


def exit_status(status: Status) -> int:
    return INFEASIBLE if status is Status.INFEASIBLE else DONE


def early_answer(client: "Client") -> AbstractContextManager[None]:
    """Ctrl-C in a call that does not stream. Only a server that is ours to stop can be made to answer early."""
    private = client._channel.private
    return on_interrupt(private.shut_down) if private else nullcontext()


@contextmanager
def on_interrupt(action: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C calls `action`; a second raises KeyboardInterrupt."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    first: float | None = None

    def handle(*_: object) -> None:
        nonlocal first
        if first is None:
            first = time.monotonic()
            action()
        # Wrappers such as `timeout` deliver one interrupt twice.
        elif time.monotonic() - first > _ECHO_SECONDS:
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def progress(options: Options) -> Iterator[Callable[[Front | BudgetFront], None] | None]:
    """A live line on a terminal, and the function that puts a front on it. Elsewhere, nothing."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn

    limit = DEFAULT_TIME_LIMIT if options.time_limit is None and options.work_limit is None else options.time_limit
    clock = TextColumn("{task.elapsed:.0f}" + ("" if limit is None else f"/{limit:g}") + " s")
    columns = SpinnerColumn(), clock, TextColumn("{task.description}", markup=False)
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=5
    ) as display:
        task = display.add_task("searching; Ctrl-C stops")

        def show(front: Front | BudgetFront) -> None:
            # Time in a queue, or spent compiling, is not the search's.
            display.tasks[0].start_time = display.get_time() - front.elapsed_seconds
            display.update(task, description=summary(front))

        yield show


def _points(text: str) -> list[int]:
    if text == "all":
        return []
    if not all(word.strip().isdecimal() and int(word) > 0 for word in text.split(",")):
        raise argparse.ArgumentTypeError("give point numbers such as 1,3, or all")
    return [int(word) for word in text.split(",")]
