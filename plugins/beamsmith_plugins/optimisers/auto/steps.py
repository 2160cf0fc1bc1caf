"""`auto` on variables in steps: solve the relaxed problem first, and then search the steps."""

from collections.abc import Callable
from functools import partial

from beamsmith import Evaluator
from beamsmith_plugins.optimisers.auto.smoothness import difference_step
from beamsmith_plugins.optimisers.gradient.trajectory import StepLengths
from beamsmith_plugins.optimisers.shared.box import Floats
from beamsmith_plugins.optimisers.shared.budget import planning_budget, run_for
from beamsmith_plugins.optimisers.structured.step_search import MOST_VARIABLES, search_steps

# Shares of the budget, and then of what is left. Judgements: the relaxed optimum matters most.
_RELAXED_SHARE, _STEP_SHARE = 0.6, 0.7


def relax_and_round(evaluator: Evaluator, search: Callable[[Evaluator], None]) -> list[Floats]:
    """The best designs on the steps, from a `search` that ignores them. It leaves some budget."""
    if evaluator.remaining < 2:  # a relaxed design needs one more evaluation to land on the steps
        return []
    evaluator.note("auto: some variables are in steps, so the search first allows any value")
    relaxed = run_for(evaluator, search, _RELAXED_SHARE * planning_budget(evaluator), relaxed=True)
    found = relaxed.front or ([relaxed.best] if relaxed.best else [])
    points = [evaluator.space.nearest(each.point, relaxed.space) for each in found]
    if points:  # first, since a small budget may not outlast the search of the steps
        evaluator.evaluate(points)
    if len(evaluator.goal.objectives) == 1 and points:
        [objective], value = evaluator.goal.objectives, found[0].objectives[0]
        outcome = f"{objective.metric} is {objective.sign * value:.5g}"
        if not found[0].feasible:
            outcome = "it found no design that meets the requirements"
        evaluator.note(f"auto: with no steps, {outcome}")
        improve_on_steps(evaluator, points[0], _STEP_SHARE)
    return [each.point for each in (*evaluator.front, evaluator.best) if each]


def improve_on_steps(evaluator: Evaluator, start: Floats, share: float) -> None:
    """Search the steps round a design, if the goal has derivatives or can be differenced."""
    if evaluator.space.size > MOST_VARIABLES:
        return
    steps: list[float | None] = []

    def probe(stage: Evaluator) -> None:
        exact = stage.task.has_samples and stage.sample(stage.start).has_gradient
        steps.append(StepLengths.difference if exact else difference_step(stage, stage.start))

    evaluator.run(probe, starts=start, relaxed=True)
    if steps and steps[0]:
        evaluator.note(
            "auto: the steps near that design were then chosen together, not just rounded"
        )
        evaluator.run(partial(search_steps, start=start, difference=steps[0]), share=share)
