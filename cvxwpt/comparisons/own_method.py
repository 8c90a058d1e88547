"""A method of the user's own: a function from a problem to input weights, which `study` and `compare` take."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Number
from typing import TYPE_CHECKING, Any

from ..errors import ProblemError, choose
from ..problem.options import METHODS, SIMULATED
from ..problem.problem import Problem

if TYPE_CHECKING:
    from ..api.result import Result

Function = Callable[[Problem], Any]
Methods = str | Function | Mapping[str, Function] | Iterable[str | Function | Mapping[str, Function]]


@dataclass(frozen=True)
class OwnMethod:
    """A user's function, and the name that its rows bear."""

    name: str
    function: Function

    def result(self, problem: Problem, truth: Problem | None = None) -> "Result":
        """The function's waveform for `problem`, judged on the true chain, of `truth` if that is given.

        A board with parts to tune is built for `problem`, as it is for the package's own methods.
        Raises a ProblemError that names the method if the function raises or returns no waveform.
        """
        from ..api.designer import evaluate
        from ..api.result import Result

        try:
            weights = self.function(problem)
        except (Exception, SystemExit) as error:  # a script's sys.exit must not end the other methods' rows
            raise ProblemError(f'The method "{self.name}" raised {type(error).__name__}: {error}') from error
        if isinstance(weights, Result) and weights.method == "ideal" and weights.problem.tones == problem.tones:
            weights = weights.input_weights  # the result itself would be judged with a linear amplifier
        try:
            result = evaluate(problem, weights)
        except ProblemError as error:
            raise ProblemError(
                f'The method "{self.name}" must return complex input weights in volts, shaped (antennas, tones) = '
                f"{problem.antennas, problem.tones}. It did not: {str(error).removeprefix('input_weights: ')}"
            ) from None
        if truth is not None:
            result = evaluate(truth.replace(harvester=result.problem.harvester), weights)
        return replace(result, method=self.name)


def named_methods(argument: str, given: Any) -> dict[str, OwnMethod | None]:
    """Each method in `given` by its name, in order, with None for those of the package.

    `given` is a name, a function, a dictionary from names to functions, or a list of any of those.
    """
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    methods: dict[str, OwnMethod | None] = {}
    for entry in given if several else [given]:
        if isinstance(entry, Mapping):
            found = [(name, _own(argument, name, function)) for name, function in entry.items()]
        elif callable(entry):
            found = [(name_of(entry), _own(argument, name_of(entry), entry))]
        else:
            found = [(choose(argument, entry, METHODS + SIMULATED), None)]  # type: ignore[list-item]
        for name, own in found:
            if name.lower() in map(str.lower, methods):
                advice = 'give each function its own name, as in {"first": f, "second": g}' if own else "remove one"
                raise ProblemError(f'{argument}: "{name}" is named twice; {advice}')
            methods[name] = own
    if not methods:
        raise ProblemError(f'{argument}: the list is empty; name a method, such as "model-ii"')
    return methods


def name_of(function: Any) -> str:
    """Such as "greedy", "lambda", or "greedy(steps=3)" for a partial."""
    if hasattr(function, "__name__"):
        return str(function.__name__).strip("<>")
    if not isinstance(function, partial):
        return type(function).__name__
    fixed = [*map(_shown, function.args), *(f"{key}={_shown(value)}" for key, value in function.keywords.items())]
    return f"{name_of(function.func)}({', '.join(fixed)})"


def _shown(value: Any) -> str:
    """The text of other objects may hold an address, and a name must be the same in every run."""
    return str(value) if isinstance(value, Number | str | None) else "…"


def _own(argument: str, name: Any, function: Any) -> OwnMethod:
    if not isinstance(name, str) or not name.strip() or name != name.strip():
        raise ProblemError(f'{argument}: {name!r} is not a name; write text with no space around it, as in "mine"')
    if not callable(function):
        raise ProblemError(f'{argument}: "{name}" is {function!r}, not a function from a problem to input weights')
    if name.lower() in METHODS:
        raise ProblemError(
            f'{argument}: "{name}" is a method of cvxwpt; give yours another name, as in {{"my-{name}": function}}'
        )
    return OwnMethod(name, function)
