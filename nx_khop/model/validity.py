"""Run a reduction or a dominance rule only under the rules for which it is proven.

Such a function argues that some trees need not be looked at, and a user's rule can
break that argument. So it names the rules that it is valid under, and is skipped under
any other. A new rule is therefore slow until functions opt in, and never wrong.

A relaxation needs no declaration, since a rule only takes trees away. Nor does a
heuristic, since the search state checks each tree.
"""

from collections.abc import Callable
from functools import update_wrapper
from typing import Any, Generic, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

GUARDED: dict[str, "Guarded[..., Any]"] = {}


class Guarded(Generic[Arguments, Result]):
    """A function of an instance or its state, which returns None if it is skipped."""

    def __init__(
        self, run: Callable[Arguments, Result], closure: str | None, edges: str | None
    ) -> None:
        update_wrapper(self, run)
        self.run = run
        self.proven_under = {  # by whether links are those of a closure
            model: frozenset(rules.split())
            for model, rules in ((True, closure), (False, edges))
            if rules is not None
        }
        GUARDED[run.__name__] = self

    def unproven_rules(self, instance: Any) -> list[str]:
        proven = self.proven_under.get(instance.closure, ())
        return [rule for rule in instance.rules if rule not in proven]

    def holds(self, instance: Any) -> bool:
        has_model = instance.closure in self.proven_under
        return has_model and not self.unproven_rules(instance)

    def __call__(
        self, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result | None:
        instance = getattr(args[0], "instance", args[0])
        return self.run(*args, **kwargs) if self.holds(instance) else None


def valid_under(
    *, closure: str | None = None, edges: str | None = None
) -> Callable[[Callable[Arguments, Result]], Guarded[Arguments, Result]]:
    """Declare the rules for each link model. A model that is left out has no proof."""
    return lambda run: Guarded(run, closure, edges)
