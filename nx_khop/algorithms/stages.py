"""How a list of stages runs."""

from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

from nx_khop.algorithms.record import Record
from nx_khop.run.resources import OutOfTime

State = TypeVar("State")


class Stage(NamedTuple, Generic[State]):
    run: Callable[[State], object]
    applies: Callable[[State], bool] = lambda _: True
    share: float = 1.0  # of the time that is left when it starts


def run_stages(stages: Iterable[Stage[State]], record: Record, state: State) -> None:
    """Run those that apply, until the record is finished or its time is up."""
    for stage in stages:
        if record.finished or not stage.applies(state):
            continue
        try:
            with record.within(stage.share):
                stage.run(state)
        except OutOfTime:
            record.resources.check()
