"""A bar on the terminal for work that goes in stages."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Show = Callable[[str, float | None], None]


@contextmanager
def progress_bar() -> Iterator[Show]:
    """Gives a function that takes the stage and the share of it that is done, or None if that is not known."""
    if not sys.stderr.isatty():
        yield lambda stage, done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4
    ) as display:
        task = display.add_task("", total=None)

        def show(stage: str, done: float | None) -> None:
            display.tasks[0].total, display.tasks[0].finished_time = None if done is None else 1, None
            display.update(task, description=stage, completed=done or 0, refresh=True)

        yield show
