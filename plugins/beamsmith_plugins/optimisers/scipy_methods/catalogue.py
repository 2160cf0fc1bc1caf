"""The methods of scipy.optimize that a study may name, and the options of each.

A name is only ever looked up in this table, so a study cannot reach other code. scipy has no
public list of the options of `minimize`, so they are written out.
"""

from typing import NamedTuple


class Method(NamedTuple):
    """What a method takes.

    Attributes:
        numbers, flags: the names of its options of each kind.
        local: whether it is a method of `minimize`, and not a function of its own.
        bounds, constraints: whether it takes them.
        differences: whether it steers by finite differences.
        restarts: whether another call can find something else.
        most_variables: beyond which its tables take too long to build (judgements).
    """

    numbers: str
    flags: str = ""
    local: bool = True
    bounds: bool = True
    constraints: bool = False
    differences: bool = False
    restarts: bool = True
    most_variables: int | None = 1000


METHODS = {
    "Nelder-Mead": Method("maxiter maxfev xatol fatol", "adaptive"),
    "Powell": Method("maxiter maxfev xtol ftol"),
    "CG": Method("maxiter gtol norm eps c1 c2", bounds=False, differences=True),
    "BFGS": Method("maxiter gtol norm eps xrtol c1 c2", bounds=False, differences=True),
    "L-BFGS-B": Method(
        "maxcor ftol gtol eps maxfun maxiter maxls", differences=True, most_variables=None
    ),
    "TNC": Method(
        "eps maxCGit eta stepmx accuracy minfev ftol xtol gtol rescale maxfun",
        differences=True,
        most_variables=None,
    ),
    "COBYLA": Method("rhobeg tol maxiter catol f_target", constraints=True, most_variables=200),
    "COBYQA": Method(
        "maxfev maxiter f_target feasibility_tol initial_tr_radius final_tr_radius",
        constraints=True,
        most_variables=200,
    ),
    "SLSQP": Method("maxiter ftol eps", constraints=True, differences=True),
    "trust-constr": Method(
        "maxiter gtol xtol barrier_tol initial_tr_radius initial_constr_penalty"
        " initial_barrier_parameter initial_barrier_tolerance",
        constraints=True,
        differences=True,
        most_variables=500,
    ),
    "differential_evolution": Method(
        "strategy maxiter popsize tol mutation recombination init atol updating",
        "polish",
        local=False,
        constraints=True,
    ),
    "dual_annealing": Method(
        "maxiter initial_temp restart_temp_ratio visit accept maxfun",
        "no_local_search",
        local=False,
        most_variables=None,
    ),
    "basinhopping": Method(
        "niter T stepsize interval niter_success target_accept_rate stepwise_factor",
        local=False,
        bounds=False,
        differences=True,
    ),
    "shgo": Method(
        "n iters sampling_method", local=False, constraints=True, restarts=False, most_variables=8
    ),
    "direct": Method(
        "eps maxfun maxiter f_min f_min_rtol vol_tol len_tol",
        "locally_biased",
        local=False,
        restarts=False,
        most_variables=64,
    ),
    "brute": Method("Ns", local=False, restarts=False, most_variables=19),
}
NEED_DERIVATIVES = ("Newton-CG", "dogleg", "trust-ncg", "trust-exact", "trust-krylov")
TEXTS = {
    "strategy": "(best[12]|rand[12]|randtobest1|currenttobest1)(bin|exp)",
    "init": "latinhypercube|sobol|halton|random",
    "updating": "immediate|deferred",
    "sampling_method": "simplicial|halton|sobol",
}
SIGNED = ("f_target", "f_min", "minfev", "accept", "eta")  # the options that may be below 0
# The options that size a table, with the most that each may be: limits on memory and time.
SIZES = {"popsize": 1000, "n": 10_000, "iters": 20, "Ns": 10_000, "maxcor": 1000}
MOST_FOR_DIRECT = 1_000_000  # evaluations or iterations, for which it sets memory aside at once
MOST_GRID_POINTS = 1_000_000
USUAL_GRID = 20  # scipy's Ns
