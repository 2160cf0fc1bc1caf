"""Multi-start descent on the samples behind a worst-case goal."""

from typing import Literal

from beamsmith import Evaluator, Local, Optimiser, Task, hookimpl
from beamsmith_plugins.optimisers.gradient.continuation import continuation
from beamsmith_plugins.optimisers.gradient.multistart import MultiStart
from beamsmith_plugins.optimisers.gradient.quasi_newton import quasi_newton
from beamsmith_plugins.optimisers.gradient.trajectory import Descent, derivative_source
from beamsmith_plugins.optimisers.shared.ranking import has_exact_objectives

MOST_FOR_EPIGRAPH = 70  # variables; SLSQP's cost grows with their cube (a judgement)
# Differences give the whole Jacobian anyway, and SLSQP makes each one go much further.
_MOST_FOR_EPIGRAPH_BY_DIFFERENCES = 200  # a judgement
_MOST_FOR_DENSE_HESSIAN = 600  # variables; it takes about as many iterations to learn (a judgement)
_EPIGRAPH_LIMIT = 1000  # variables, beyond which SLSQP is too slow even on request (a judgement)
_MOST_JACOBIAN_ENTRIES = 1e7  # a limit on memory: 80 MB
_MOST_JACOBIAN_COST = 12  # gradients or differences that one Jacobian may take (a judgement)


class Minimax(MultiStart):
    """Lowers the worst of many samples together: the strongest method for continuous variables.

    It uses the problem's samples and derivatives where it has them, and finite differences
    otherwise. Integers, choices and subsets change only between one descent and the next.
    """

    name = "minimax"

    method: Literal["epigraph", "soft"] | None = None
    """SLSQP with a constraint per sample, or BFGS on a soft maximum. By default, by size."""

    def unfit(self, task: Task) -> str | None:
        if self.method == "epigraph" and task.space.size > _EPIGRAPH_LIMIT:
            return f'method = "epigraph" handles up to {_EPIGRAPH_LIMIT} variables: use "soft"'
        return super().unfit(task)

    def _descent(self, evaluator: Evaluator, local: Local, polishing: bool) -> Descent:
        return choose_descent(evaluator, local, polishing, self.method)


def choose_descent(
    evaluator: Evaluator, local: Local, polishing: bool, method: str | None = None
) -> Descent:
    """The method that suits the size of the problem and the derivatives that it gives."""
    size = int((~evaluator.space.discrete).sum())
    method, source = method or _method_for(local, size), derivative_source(local)
    if method == "soft" and size <= _MOST_FOR_DENSE_HESSIAN:
        from beamsmith_plugins.optimisers.gradient.dense_bfgs import DenseBfgs

        evaluator.note(f"minimax: lowers a smoothed worst case (BFGS), using {source}")
        return continuation(DenseBfgs(), polishing, exact=True)
    if method == "soft":
        evaluator.note(f"minimax: lowers a smoothed worst case (L-BFGS-B), using {source}")
        return continuation(quasi_newton, polishing)
    from beamsmith_plugins.optimisers.gradient.epigraph import descend

    evaluator.note(f"minimax: improves the design within its limits (SLSQP), using {source}")
    return descend


def _method_for(local: Local, size: int) -> str:
    if not has_exact_objectives(local):
        small = (
            size <= _MOST_FOR_EPIGRAPH_BY_DIFFERENCES
            and size * len(local.rows) < _MOST_JACOBIAN_ENTRIES
        )
        return "epigraph" if small else "soft"
    # The soft maximum differences a constraint only while it binds, and SLSQP at every step.
    cost = min(size, len(local.rows)) if local.has_gradient else size
    affordable = local.has_jacobian or cost <= _MOST_JACOBIAN_COST
    return "epigraph" if size <= MOST_FOR_EPIGRAPH and affordable else "soft"


@hookimpl
def beamsmith_optimisers() -> list[type[Optimiser]]:
    return [Minimax]
