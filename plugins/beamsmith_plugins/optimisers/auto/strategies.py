"""What `auto` runs for one objective: one function for each row of the policy."""

from functools import partial

from beamsmith_plugins.optimisers.auto.diagnosis import Diagnosis
from beamsmith_plugins.optimisers.auto.portfolio import MOST_FOR_POPULATIONS, Portfolio
from beamsmith_plugins.optimisers.auto.scheduler import STAGE_SHARE, Method

# Shares of the whole budget. They, and their multiples below, are judgements.
_PROJECTION_SHARE = 0.08  # enough for a start; more where no descent can follow it
_LONG_SHARE = 0.4  # for a population whose result descents will refine
_TURN_SHARE = 0.04  # for a method that keeps its state, and so loses nothing by a pause
_FINISH_SHARE = 0.08  # for a last descent from the best design
LONGEST_SHARE = 0.7  # for a method that does the main work alone

_MOST_FOR_SIMPLEX = 8  # variables; a judgement, since Nelder-Mead slows quickly with more


def minimax_alone(diagnosis: Diagnosis) -> None:
    """Differences give the slope of every sample, where a surrogate models only a few."""
    first_descents_by_differences(diagnosis)
    diagnosis.portfolio.scheduler.share_out([diagnosis.portfolio.minimax])


def surrogate(diagnosis: Diagnosis) -> None:
    """The whole budget goes to `surrogate`."""
    assert diagnosis.surrogate is not None
    diagnosis.evaluator.note(
        "auto: the budget is small, so surrogate searches a model fitted to the solved designs"
    )
    diagnosis.evaluator.run(diagnosis.surrogate)


def swap_search(diagnosis: Diagnosis) -> None:
    """Tabu search, with other methods for the variables and constraints that it cannot see."""
    evaluator, methods = diagnosis.evaluator, diagnosis.portfolio
    task, space = evaluator.task, evaluator.space
    methods.note("the problem can rate on/off exchanges, so swap-search is the main method")
    methods.projection(_PROJECTION_SHARE)
    scored = sum(space.start[space.slices[name]].size for name in task.swaps())
    if scored == space.size and not task.goal.constraints:
        evaluator.run(task.optimiser("swap-search"), starts=methods.scheduler.best)
        return
    methods.note("other variables or constraints need other methods, which alternate with it")
    tabu = methods.refined(partial(methods.named, "swap-search"))
    other = methods.minimax if methods.continuous else methods.neighbourhood
    methods.scheduler.share_out([tabu, other, methods.refined(methods.neighbourhood)])


def discrete_search(diagnosis: Diagnosis) -> None:
    """Neighbourhood search and a population."""
    methods = diagnosis.portfolio
    methods.note("every variable is discrete, so small changes and a wide search take turns")
    methods.projection(2 * _PROJECTION_SHARE)
    _alternate_without_derivatives(diagnosis)


def multistart_minimax(diagnosis: Diagnosis) -> None:
    """Descents on the problem's derivatives, from one start after another."""
    methods = diagnosis.portfolio
    methods.note("the problem gives derivatives, so minimax improves many starting designs")
    methods.minimax(0)
    methods.projection(_PROJECTION_SHARE)
    if diagnosis.has_discrete_variables():
        mixed_variables(diagnosis)
    else:
        methods.scheduler.share_out([methods.minimax])


def first_descents_by_differences(diagnosis: Diagnosis) -> None:
    """One stage of descents. What follows depends on where they end."""
    methods = diagnosis.portfolio
    assert diagnosis.step is not None
    methods.step = diagnosis.step
    methods.note(f"the goal is smooth (test step {methods.step:g}), so minimax goes first")
    methods.projection(_PROJECTION_SHARE)
    methods.minimax(STAGE_SHARE)


def mixed_variables(diagnosis: Diagnosis) -> None:
    """Derivative-free methods choose the discrete variables, and descents refine the rest."""
    methods = diagnosis.portfolio
    methods.note("some variables are discrete, so other methods choose them and minimax refines")
    methods.minimax(STAGE_SHARE)
    methods.refined(methods.population)(_LONG_SHARE)
    methods.scheduler.share_out([methods.minimax, methods.refined(methods.neighbourhood)])


def cma_es_from_best(diagnosis: Diagnosis) -> None:
    """CMA-ES goes on where the descents stopped short."""
    methods = diagnosis.portfolio
    methods.note("noise or a sharp corner in the goal stops minimax early, so cma-es continues")
    local, wide = methods.following_cma_es(), methods.wide_cma_es()
    _share_and_finish(methods, [local, local, wide, methods.minimax])


def search_other_basins(diagnosis: Diagnosis) -> None:
    """Descents suit a few basins; among very many, a population sees the trend better."""
    methods = diagnosis.portfolio
    methods.note("cma-es, jade and minimax take turns to look elsewhere for a better design")
    cma_es, jade = methods.wide_cma_es(), methods.wide_jade()
    _share_and_finish(methods, [cma_es, methods.minimax, jade, methods.minimax])


def _share_and_finish(methods: Portfolio, turns: list[Method]) -> None:
    methods.scheduler.share_out(turns, _TURN_SHARE, leave=_FINISH_SHARE)
    methods.finish()
    methods.scheduler.share_out(turns, _TURN_SHARE)


def derivative_free(diagnosis: Diagnosis) -> None:
    """Only methods that need no derivatives."""
    methods, affordable = diagnosis.portfolio, diagnosis.can_afford_differences()
    why = (
        "the goal is noisy or stepped"
        if affordable
        else "the budget is too small to estimate slopes"
    )
    methods.note(f"{why}, so methods that need no derivatives take turns")
    methods.projection(3 * _PROJECTION_SHARE)
    _alternate_without_derivatives(diagnosis)


def _alternate_without_derivatives(diagnosis: Diagnosis) -> None:
    methods, size = diagnosis.portfolio, diagnosis.evaluator.space.size
    neighbourhood, population = methods.neighbourhood, methods.population
    if size > MOST_FOR_POPULATIONS or methods.has_subsets:
        methods.scheduler.share_out([neighbourhood, neighbourhood, population])
        return
    if diagnosis.is_all_discrete() or methods.starts.recipes:
        neighbourhood(STAGE_SHARE)
    population(LONGEST_SHARE)
    local: list[Method] = [methods.local_cma_es, neighbourhood]
    if methods.continuous == size <= _MOST_FOR_SIMPLEX:
        local.append(partial(methods.named, "nelder-mead"))
    methods.scheduler.share_out([*local, population])
