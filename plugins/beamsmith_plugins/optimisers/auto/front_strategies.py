"""What `auto` runs for several objectives: one function for each row of the policy."""

from functools import partial

from beamsmith import Evaluator, Optimiser
from beamsmith_plugins.optimisers.auto.diagnosis import Diagnosis
from beamsmith_plugins.optimisers.auto.portfolio import MOST_FOR_POPULATIONS
from beamsmith_plugins.optimisers.auto.scheduler import share_out_front
from beamsmith_plugins.optimisers.gradient.minimax import MOST_FOR_EPIGRAPH, Minimax, choose_descent
from beamsmith_plugins.optimisers.gradient.multistart import Descents
from beamsmith_plugins.optimisers.gradient.trajectory import StepLengths
from beamsmith_plugins.optimisers.pareto.breeding import breed
from beamsmith_plugins.optimisers.pareto.front import Gaps, search_end, trace_front
from beamsmith_plugins.optimisers.shared.box import Floats
from beamsmith_plugins.optimisers.shared.budget import planning_budget, run_for
from beamsmith_plugins.optimisers.shared.ranking import best_rank
from beamsmith_plugins.optimisers.shared.starts import Starts, has_default

# These are judgements.
_FIRST_EVOLUTION_SHARE = 0.35  # of the budget, for a rough front to start from
_DESCENT_SHARE = 0.04  # of the budget, at most, for one turn of a descent
_BREEDING_SHARE = 0.02  # the same for one turn of breeding
_LEAST_FOR_NSGA3 = 4  # objectives: crowding distance spreads so many poorly
_COST_OF_LARGE_POINT = 1000  # evaluations for one point by the soft maximum
_ITERATIONS_PER_POINT = 12  # for one point by SLSQP, which starts beside its answer
_SLSQP_OVERRUN = 2.5  # times its share of the budget that such a point may take
_LEAST_POINTS = 10  # fewer do not show the shape of a front


def epsilon_constraint(diagnosis: Diagnosis) -> None:
    """Every point of the front is a descent."""
    diagnosis.evaluator.note(
        "auto: the goal is smooth, so epsilon-constraint traces the front with minimax"
    )
    _trace(diagnosis.evaluator)


def evolution_and_epsilon_constraint(diagnosis: Diagnosis) -> None:
    """A population finds a rough front. Descents and breeding then compete to improve it."""
    evaluator, budget = diagnosis.evaluator, diagnosis.budget
    nsga = _nsga(evaluator)
    evaluator.note(
        f"auto: the goal is smooth, so {nsga.name} finds a rough front, and then"
        " epsilon-constraint takes turns with crossover and mutation"
    )
    recipes = Starts(evaluator).recipes  # scores them too
    run_for(evaluator, nsga, _FIRST_EVOLUTION_SHARE * budget)
    rough = evaluator.front
    cost, overrun = _cost_of_point(evaluator.space.size, diagnosis.exact_front)
    allowance = min(cost * overrun, _DESCENT_SHARE * budget)
    descend, gaps = partial(_fill_gap, enough=1), Gaps(evaluator)

    def broods() -> None:
        until = evaluator.used + _BREEDING_SHARE * budget
        while evaluator.used < until:
            breed(evaluator, rough)

    def fill_gap() -> None:
        if not gaps.search(descend, allowance):
            breed(evaluator, rough)

    count = len(evaluator.goal.objectives)
    ends = [partial(search_end, evaluator, descend, i, allowance, warm=True) for i in range(count)]
    if recipes or has_default(evaluator.space):  # a small population may all be in another basin
        for index in range(count):
            search_end(evaluator, descend, index, allowance, warm=False)
    share_out_front(evaluator, [broods, fill_gap, *ends])


def evolution(diagnosis: Diagnosis) -> None:
    """A population alone."""
    evaluator = diagnosis.evaluator
    nsga = _nsga(evaluator)
    evaluator.note(f"auto: descents would not pay here, so {nsga.name} finds the front")
    Starts(evaluator)  # scores the recipes, so that the front is no worse than they are
    large = evaluator.space.size > MOST_FOR_POPULATIONS
    evaluator.run(nsga, starts=_front(evaluator) if large else None)


def _nsga(evaluator: Evaluator) -> Optimiser:
    many = len(evaluator.goal.objectives) >= _LEAST_FOR_NSGA3
    return evaluator.task.optimiser("nsga3" if many else "nsga2")


def _front(evaluator: Evaluator, most: int = 100) -> list[Floats] | None:
    front = evaluator.front
    return [each.point for each in front[:: 1 + len(front) // most] + front[-1:]] or None


def _cost_of_point(size: int, exact: bool) -> tuple[float, float]:
    """The usual evaluations for one point, and how many times that it may take."""
    if size > MOST_FOR_EPIGRAPH and exact:  # the soft maximum fits its stages to its allowance
        return _COST_OF_LARGE_POINT, 1.0
    # SLSQP is wasted if it is cut short, so it may run well past its share.
    return _ITERATIONS_PER_POINT * (2 + size // 3 if exact else size + 2), _SLSQP_OVERRUN


def _trace(evaluator: Evaluator) -> None:
    budget = planning_budget(evaluator)
    cost, overrun = _cost_of_point(evaluator.space.size, exact=True)
    points = min(max(budget / cost, _LEAST_POINTS), 1.5 * evaluator.task.problem.front_points)
    between = partial(_fill_gap, enough=budget / points / 3)
    trace_front(evaluator, Minimax(), between, points / overrun)


def _fill_gap(evaluator: Evaluator, enough: float) -> None:
    descents = Descents(evaluator, choose_descent, StepLengths.difference)
    starts = Starts(evaluator)
    if starts.promising:  # a recipe made for these very bounds tends to miss them very slightly
        (violation, value), point = starts.promising
        if violation and (0, value) < best_rank(evaluator):
            starts.waiting.appendleft(point)
    for start in starts:
        descents.descend(start)
        if evaluator.used >= enough:
            return
