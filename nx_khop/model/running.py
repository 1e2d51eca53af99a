"""What one call has from its start to its result."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import networkx as nx
import numpy as np

from nx_khop.model.instance import Instance
from nx_khop.model.interrupts import Watch
from nx_khop.model.record import Record
from nx_khop.model.resources import Resources

# Nominal seconds to build a result, for each terminal.
RESULT_SECONDS = 1.5e-5

AnyRecord = TypeVar("AnyRecord", bound=Record)


class Run(NamedTuple):
    resources: Resources
    bar: Any
    watch: Watch
    seed: int
    gap: float

    def record(
        self, kind: type[AnyRecord], instance: Instance, scale: float, passes: int = 1
    ) -> AnyRecord:
        """The call's record. It leaves time for so many passes over the result."""
        resources = self.resources.less(
            passes * RESULT_SECONDS * len(instance.terminals)
        )
        rng = np.random.default_rng(self.seed)
        record = kind(instance, resources, rng, self.gap, self.bar)
        record.scale = scale
        return record

    def keep(self, record: Record, build: Callable[[], nx.Graph]) -> None:
        """Say how Ctrl-C gets its result, once the record has a tree."""
        self.watch.best = lambda: build() if record.cost < math.inf else None
