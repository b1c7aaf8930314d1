"""Solve any number of lanes: the one place that owns the rounds, the limit and the status."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import jax
import numpy as np

from jaxdiff.engine import runtime
from jaxdiff.engine.layouts import CAPACITIES
from jaxdiff.engine.marquardt import Marquardt, Progress, Solution
from jaxdiff.engine.problem import Problem, Theta
from jaxdiff.engine.tiles import Slices, Tree, map_lanes, take

MIN_LANES_TO_REPACK = 32
"""Packing this few lanes again saves less than another round costs."""
MANY_COORDINATES = 6
PATIENCE = 100
"""A start stays in a race if so many more steps like its next would bring it level."""
STALLED = 1e-3
"""But not if that step promises less log likelihood than this."""
HEAT, FINALISTS = 28, 2
"""After so many iterations, only so many starts go on. Sooner, the leader is often not the best."""
NEAR_ENOUGH = 1e-3
"""A lane that runs out of iterations has converged if a step promises less log likelihood."""


@dataclass(frozen=True)
class SolverConfig:
    tolerance: float
    """A lane stops when a step promises less than this gain in log likelihood."""
    rounds: tuple[int, ...]
    """The iterations after which unfinished lanes are packed together. The last is the limit."""
    solver: str = "marquardt"
    hurries_after: int | None = None
    """As in `Marquardt`."""


class Resumable(Protocol):
    """What a kernel returns, if it is to run in rounds."""

    @property
    def progress(self) -> Progress: ...
    @property
    def converged(self) -> np.ndarray: ...
    @property
    def sse(self) -> np.ndarray: ...


Result = TypeVar("Result", bound=Resumable)


def solve(
    problem: Problem,
    data: Slices,
    lanes: Tree,
    start: Theta,
    config: SolverConfig,
    goes_on: Callable[[Solution, int], np.ndarray] | None = None,
) -> Solution:
    """Minimise from one start per lane."""
    kernel = Marquardt(problem, len(start) >= MANY_COORDINATES, config.hurries_after)
    solution = in_rounds(kernel, problem, data, lanes, start, config, goes_on)
    near = abs(solution.gain) < NEAR_ENOUGH
    return solution._replace(converged=(solution.converged | near) & np.isfinite(solution.sse))


def in_rounds(
    kernel: Callable[..., Result],
    problem: Problem,
    data: Slices,
    lanes: Tree,
    start: Theta,
    config: SolverConfig,
    goes_on: Callable[[Result, int], np.ndarray] | None = None,
) -> Result:
    """Run `Marquardt`, or a kernel around it that takes the same task, until each lane is done.

    A group of lanes runs as long as its slowest, so the stragglers of all groups are packed
    together after each round. A lane's path does not depend on its company. `goes_on` is told the
    results after a round and its number of iterations, and says which lanes get the next.
    """
    rounds, start = config.rounds, tuple(np.asarray(x, float) for x in start)
    progress = Progress.at(start)
    if config.solver == "jaxopt":
        from jaxdiff.engine.jaxopt_solver import minimise

        start, iterations = minimise(problem, data, lanes, start)
        progress, rounds = Progress(start, 1e-9, iterations), (0,)
    few = _too_few_to_repack(data) if goes_on is None else 0
    if len(data) <= few:
        rounds = rounds[-1:]
    precision, task = runtime.current().precision, (progress, lanes, config.tolerance, rounds[0])
    result: Result = map_lanes(kernel, task, data, precision, rounds[0] + 1)
    for done, limit in itertools.pairwise(rounds):
        is_open = ~result.converged & np.isfinite(result.sse)
        open_lanes = np.flatnonzero(is_open if goes_on is None else is_open & goes_on(result, done))
        if len(open_lanes) == 0:
            break
        if len(open_lanes) <= few:
            limit = rounds[-1]
        task = take((result.progress, lanes, config.tolerance, limit), open_lanes)
        part = map_lanes(kernel, task, data.take(open_lanes), precision, limit - done + 1)
        _update(result, open_lanes, part)
        if limit == rounds[-1]:
            break
    return result


def _too_few_to_repack(data: Slices) -> int:
    if data.length.max(initial=0) > CAPACITIES[0]:
        # Rounds also keep each call short, so that Ctrl-C is soon seen.
        return 0
    # On a GPU, a trip to the host and back costs more than finished lanes that go on iterating.
    return len(data) if runtime.uses_gpu_layout() else MIN_LANES_TO_REPACK


def improve(
    solution: Solution,
    problem: Problem,
    data: Slices,
    lanes: Tree,
    chosen: np.ndarray,
    starts: list[Theta],
    config: SolverConfig,
    race: bool = False,
) -> None:
    """Try further starts for the `chosen` lanes, and keep the best in `solution`.

    A start's leaves have one value per chosen lane. Each start is a lane of its own. In a `race`,
    a start that has fallen behind the others of its lane is given up after a round.
    """
    if len(chosen) == 0 or not starts:
        return
    repeated = np.repeat(chosen, len(starts))
    theta = tuple(
        np.stack([np.broadcast_to(x, chosen.shape) for x in column], 1, dtype=float).ravel()
        for column in zip(*starts, strict=True)
    )
    tries, count = take(lanes, repeated), len(starts)

    def contenders(rivals: Solution, iterations: int) -> np.ndarray:
        costs = objective(problem, rivals, tries).reshape(-1, count)
        gain, rank = abs(rivals.gain).reshape(-1, count), costs.argsort(stable=True).argsort()
        with np.errstate(invalid="ignore"):
            in_reach = (costs - costs.min(1, keepdims=True) <= PATIENCE * gain) & (gain > STALLED)
        return ((rank == 0) | (in_reach & ((iterations < HEAT) | (rank < FINALISTS)))).ravel()

    rivals = solve(problem, data.take(repeated), tries, theta, config, contenders if race else None)
    costs = objective(problem, rivals, tries).reshape(-1, count)
    # Optima that tie go to the earlier start, so that rounding never decides between them.
    margin = max(1e-6, 10 * config.tolerance)
    winner = (costs <= costs.min(1, keepdims=True) + margin).argmax(1)
    known = objective(problem, take(solution, chosen), take(lanes, chosen))
    won = np.flatnonzero(costs.min(1) + 2 * margin < known)
    _update(solution, chosen[won], take(rivals, won * count + winner[won]))


def objective(problem: Problem, solution: Solution, lanes: Tree) -> np.ndarray:
    dof, offset = problem.noise(lanes)
    with np.errstate(all="ignore"):
        cost = (dof * np.log(offset + solution.sse) + solution.penalty) / 2
    return np.where(np.isnan(cost), np.inf, cost)


def _update(whole: Resumable, lanes: np.ndarray, part: Resumable) -> None:
    for target, leaf in zip(jax.tree.leaves(whole), jax.tree.leaves(part), strict=True):
        target[lanes] = leaf
