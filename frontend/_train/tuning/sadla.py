"""The step-adaptive discriminative learning algorithm: Tables 1 and 2 of Yu et al., "Improvements
on mel-frequency cepstrum minimum-mean-square-error noise suppressor for robust speech recognition".
"""

import random
from collections.abc import Callable, Sequence
from typing import NamedTuple

from frontend._options import Option

Values = dict[str, float]
# The error of these values on the first so-many parts of the data.
Objective = Callable[[Values, int], float]

_SPEED_UP = 1.2
_SLOW_DOWN = 0.5


class Parameter(NamedTuple):
    option: Option
    step: float
    least_step: float

    def allowed(self, value: float) -> float:
        value = min(max(value, self.option.low), self.option.high)
        # Rounded, so that a setting reached twice is recognised, and reads well in a config.
        return round(value) if self.option.type is int else float(f"{value:.6g}")


class Schedule(NamedTuple):
    iterations: int
    steps: int  # For each parameter, in each iteration.
    tolerance: float  # Errors this close to the best count as equally good.
    seed: int


def tune(
    objective: Objective, start: Values, parameters: Sequence[Parameter], schedule: Schedule
) -> Values:
    """Table 1. Each iteration adds a part of the data."""
    rng = random.Random(schedule.seed)
    values = dict(start)
    for parts in range(1, schedule.iterations + 1):
        for parameter in parameters:
            values[parameter.option.name] = rng.choice(
                _best_values(objective, values, parts, parameter, schedule)
            )
    return values


def _best_values(
    objective: Objective, values: Values, parts: int, parameter: Parameter, schedule: Schedule
) -> list[float]:
    """Table 2, whose last assignment has a misprint: the error kept is the one just measured."""
    name, step = parameter.option.name, parameter.step
    value = values[name]
    error = best_error = objective(values, parts)
    best, was_right = [value], True
    for _ in range(schedule.steps):
        if abs(step) < parameter.least_step:
            break
        value = parameter.allowed(value + step)
        new_error = objective(values | {name: value}, parts)
        if new_error < best_error:
            best_error, best = new_error, [value]
        elif abs(new_error - best_error) <= schedule.tolerance and value not in best:
            best.append(value)

        is_right = new_error < error
        step *= (_SPEED_UP if was_right else _SLOW_DOWN) if is_right else -_SLOW_DOWN
        error, was_right = new_error, is_right
    return best
