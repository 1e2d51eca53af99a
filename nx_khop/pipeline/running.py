"""Set up what one call has from its start to its result.

That is its clock and limits, its progress bar, and the watch that hands over the best
tree on Ctrl-C.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from nx_khop.arrays.threads import setting
from nx_khop.model.instance import Instance
from nx_khop.model.state import SearchState
from nx_khop.pipeline.options import Options
from nx_khop.run.clock import CLOCK_OF_CALL
from nx_khop.run.interrupts import Watch, watched
from nx_khop.run.progress import Reporter, progress_bar
from nx_khop.run.resources import Resources

# Work units to build a result, for each terminal.
RESULT_SECONDS = 1.5e-5


class Run(NamedTuple):
    resources: Resources
    bar: Any
    watch: Watch
    options: Options

    def state(
        self,
        instance: Instance,
        scale: float,
        worth: float | None = None,
        passes: int = 1,
    ) -> SearchState:
        """Return the call's search state, with time held back to build the result."""
        held_back = passes * RESULT_SECONDS * len(instance.terminals)
        resources = self.resources.less(held_back)
        rng = np.random.default_rng(self.options.seed)
        report = Reporter(self.bar, scale, instance.total_prize, worth)
        return SearchState(instance, resources, rng, self.options.gap, report)


@contextmanager
def running(options: Options) -> Iterator[Run]:
    """Start the clock, the bar and the watch for Ctrl-C."""
    with (
        watched() as watch,
        setting(CLOCK_OF_CALL, watch.clock),
        progress_bar(options.progress) as bar,
    ):
        yield Run(
            Resources(options.time_limit, options.memory_limit), bar, watch, options
        )
