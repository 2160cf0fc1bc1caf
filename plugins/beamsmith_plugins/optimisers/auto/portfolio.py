"""The methods that `auto` combines for one objective. Each takes a share of the whole budget."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

from beamsmith import Evaluator, Subset
from beamsmith_plugins.optimisers.auto.scheduler import Method, Scheduler
from beamsmith_plugins.optimisers.direct_search.neighbourhood import neighbourhood_search
from beamsmith_plugins.optimisers.evolutionary import cma_es, jade
from beamsmith_plugins.optimisers.gradient.minimax import choose_descent
from beamsmith_plugins.optimisers.gradient.multistart import Descents
from beamsmith_plugins.optimisers.gradient.trajectory import StepLengths
from beamsmith_plugins.optimisers.shared.budget import run_for
from beamsmith_plugins.optimisers.shared.ranking import has_exact_objectives
from beamsmith_plugins.optimisers.shared.starts import Starts
from beamsmith_plugins.optimisers.structured.fourier_projection import project

# These are judgements.
MOST_FOR_POPULATIONS = 150  # variables: with more, a population cannot cover the box
_LOCAL_SPREAD = 0.02  # of a range: the first step of cma-es round the best design
_GLOBAL_SPREAD = 0.25  # the same over the whole box, which is its default
_BASIN_SPREAD = 0.2  # the same from the best design, to see the trend beneath its small basin
_WIDE_POPULATION = 1.5  # times the usual one of cma-es: a larger one is less easily trapped
_JADE_BREADTH = 0.4  # its members, over the square root of the budget
_MOST_MEMBERS = 100  # as in the population methods themselves


class Portfolio:
    """The methods, and the starts that they share. Making one evaluates those starts.

    Attributes:
        step: the finite difference of the descents. Set it before the first of them.
        continuous: the number of continuous coordinates.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._task, self._space = evaluator, evaluator.task, evaluator.space
        self.scheduler = Scheduler(evaluator)
        self.starts = Starts(evaluator)
        self.step = StepLengths.difference
        self.continuous = int((~self._space.discrete).sum())
        self.has_subsets = any(
            isinstance(self._space.variables[name], Subset) for name in self._space.slices
        )
        if self.starts.recipes:
            self.note(f"tried the textbook designs (recipes) {', '.join(self.starts.recipes)}")
        self._find_working_start()

    def _find_working_start(self) -> None:
        evaluator, starts = self._evaluator, self.starts
        while not starts.waiting:
            local = evaluator.sample(evaluator.rng.random(self._space.size))
            if not local.scores.failed[0]:
                starts.waiting.append(local.point)
                starts.exact, starts.differenced = has_exact_objectives(local), local.differenced

    def minimax(self, share: float) -> None:
        """Whole descents, and at least one: a descent that is cut short is mostly wasted."""
        until = self._evaluator.used + share * self.scheduler.budget
        while True:
            self._descents.descend(next(self.starts))
            if self._evaluator.used >= until:
                return

    def refined(self, method: Method) -> Method:
        """The same method, and then a descent from the design that it ends on."""

        def run(share: float) -> None:
            self.scheduler.latest = None
            method(share)
            if self.continuous and self.scheduler.latest is not None:
                self._descents.descend(self.scheduler.latest)

        return run

    def projection(self, share: float) -> None:
        """Its best design is the next start, even if it is not the best so far."""
        name, projection = next(iter(self._task.projections().items()), ("", None))
        if projection is None:
            return
        stage = partial(project, projection=projection)
        try:
            found = run_for(self._evaluator, stage, self.scheduler.evaluations(share)).best
        except Exception as error:  # it was tried unasked, and the other methods do without it
            self.note(f"fourier-projection failed, and was left out: {error}")
            return
        if found:
            self.note(f"fourier-projection ({name}) gave a start")
            self.starts.waiting.appendleft(found.point)

    def population(self, share: float) -> None:
        """A population over the whole box; with very many variables, round the best design."""
        large = self._space.size > MOST_FOR_POPULATIONS
        name = "ga" if self.has_subsets else "jade" if self._space.discrete.any() else "cma-es"
        wide = {"step": _GLOBAL_SPREAD} if name == "cma-es" and not large else {}
        self.named(name, share, warm=large, **wide)

    def wide_cma_es(self) -> Method:
        """CMA-ES in long steps, which keeps its state from turn to turn."""
        size = round(_WIDE_POPULATION * cma_es.usual_population(self._space.size))
        steps = cma_es.generations(self._evaluator, self.scheduler.best, _BASIN_SPREAD, size)
        return self.scheduler.in_turns("cma-es", steps)

    def wide_jade(self) -> Method:
        """JADE over the whole box, which keeps its state from turn to turn."""
        least = _WIDE_POPULATION * cma_es.usual_population(self._space.size)
        size = min(max(_JADE_BREADTH * self.scheduler.budget**0.5, least), _MOST_MEMBERS)
        return self.scheduler.in_turns("jade", jade.generations(self._evaluator, round(size)))

    def following_cma_es(self) -> Method:
        """CMA-ES in small steps, which keeps its state. Once converged, it goes to the best."""

        def steps() -> Iterator[None]:
            size = cma_es.usual_population(self._space.size)
            while True:
                yield from cma_es.descent(self._evaluator, self.scheduler.best, _LOCAL_SPREAD, size)
                yield

        return self.scheduler.in_turns("cma-es", steps())

    def finish(self) -> None:
        """A descent from the best design."""
        self._descents.descend(self.scheduler.best)

    def local_cma_es(self, share: float) -> None:
        """CMA-ES in small steps from the best design."""
        self.named("cma-es", share, step=_LOCAL_SPREAD)

    def neighbourhood(self, share: float) -> None:
        """Neighbourhood search from the best design."""
        self.scheduler.run_stage(neighbourhood_search, "neighbourhood search", share, warm=True)

    def named(self, name: str, share: float, warm: bool = True, **params: Any) -> None:
        """Any installed optimiser, unless it does not fit the problem."""
        optimiser = self._task.optimiser(name, params)
        if not self._task.refuses(optimiser):
            self.scheduler.run_stage(optimiser, name, share, warm)

    def note(self, text: str) -> None:
        """Store a choice, and its reason, with the run."""
        self._evaluator.note(f"auto: {text}")

    @cached_property
    def _descents(self) -> Descents:
        return Descents(self._evaluator, choose_descent, self.step)
