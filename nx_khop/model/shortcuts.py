"""Shortcuts, and the rules under which each is proven.

A shortcut is an argument that some trees need not be looked at, or a move that is made
for certain rules. It is skipped under any rule that it does not name. So a new rule is
slow until shortcuts opt in, and never wrong.

A relaxation needs no declaration, since a rule only takes trees away. Nor does a
construction, since a record checks each tree that it is offered.
"""

from collections.abc import Callable
from functools import update_wrapper
from typing import Any, Generic, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

SHORTCUTS: dict[str, "Shortcut[..., Any]"] = {}


class Shortcut(Generic[Arguments, Result]):
    """A function of an instance, or of its record, that gives None if it is skipped."""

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
        SHORTCUTS[run.__name__] = self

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


def shortcut(
    *, closure: str | None = None, edges: str | None = None
) -> Callable[[Callable[Arguments, Result]], Shortcut[Arguments, Result]]:
    """Name the rules for each link model. A model that is left out has no proof."""
    return lambda run: Shortcut(run, closure, edges)
