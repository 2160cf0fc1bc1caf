"""The algorithms and operators of pymoo that a study may name, and the options of each.

A name is only ever looked up in these tables, so a study cannot reach other code.
"""

import inspect
from collections.abc import Mapping
from importlib import import_module
from typing import Any, Literal, NamedTuple

import numpy as np

from beamsmith import InputError
from beamsmith_plugins.optimisers.shared.library_options import check_value, known_name


class Entry(NamedTuple):
    """An algorithm's module under `pymoo.algorithms`, and its needs, as in `Handling`."""

    module: str
    ends: Literal["exhausted", "own rule", "budget"] = "exhausted"
    constraints: bool = True
    seeded_ties: bool = False
    takes_starts: bool = True
    shrinks: bool = True

    @property
    def several(self) -> bool:
        """Whether it is for several objectives."""
        return self.module.startswith("moo.")


def _entries(package: str, modules: Mapping[str, str], **needs: Any) -> dict[str, Entry]:
    return {
        name: Entry(f"{package}.{module}", **needs)
        for module, names in modules.items()
        for name in names.split()
    }


_ONE = "soo.nonconvex"
ALGORITHMS = {
    **_entries(_ONE, {"ga": "GA"}, seeded_ties=True),
    **_entries(_ONE, {"ga_niching": "NicheGA", "brkga": "BRKGA", "g3pcx": "G3PCX"}),
    **_entries(_ONE, {"de": "DE", "pso": "PSO", "pso_ep": "EPPSO"}),
    **_entries(_ONE, {"direct": "DIRECT"}, takes_starts=False),
    **_entries(_ONE, {"es": "ES", "sres": "SRES", "isres": "ISRES"}),
    **_entries(_ONE, {"random_search": "RandomSearch"}),
    **_entries(_ONE, {"nelder": "NelderMead", "pattern": "PatternSearch"}, ends="own rule"),
    **_entries(_ONE, {"cmaes": "CMAES BIPOPCMAES", "nrbo": "NRBO"}, ends="own rule"),
    **_entries("moo", {"nsga2": "NSGA2"}, seeded_ties=True),
    **_entries("moo", {"nsga3": "NSGA3", "unsga3": "UNSGA3", "sms": "SMSEMOA"}),
    **_entries("moo", {"rnsga2": "RNSGA2", "rnsga3": "RNSGA3", "spea2": "SPEA2"}),
    **_entries("moo", {"age": "AGEMOEA", "age2": "AGEMOEA2"}),
    **_entries("moo", {"ctaea": "CTAEA"}, shrinks=False),
    **_entries("moo", {"gde3": "GDE3 GDE3MNN GDE32NN GDE3PCD", "nsde": "NSDE", "nsder": "NSDER"}),
    **_entries("moo", {"omni": "OmniOptimizer", "cmopso": "CMOPSO"}),
    **_entries("moo", {"mopso_cd": "MOPSO_CD", "moead": "MOEAD ParallelMOEAD"}, constraints=False),
    **_entries("moo", {"rvea": "RVEA"}, ends="budget"),
}
LEFT_OUT = {
    "BGA": "it breeds bits, and GA takes every kind of variable here",
    "SimpleCMAES": "CMAES is the same method",
    "Optuna": "it is a bridge to another library",
    "PINSGA2": "it asks a person to rank designs during the run",
    "DNSGA2": "it is for problems that change with time",
    "KGB": "it is for problems that change with time",
}
UNSEEDED = ("DIRECT", "PatternSearch", "CMOPSO")
"""These draw from a generator that no seed reaches, so their runs do not repeat."""
ONE_DESIGN_PER_DIRECTION = ("MOEAD", "ParallelMOEAD", "CTAEA")
_OPERATORS = {
    "crossover": {
        "SBX": "crossover.sbx",
        "UX": "crossover.ux",
        "SinglePointCrossover": "crossover.pntx",
        "TwoPointCrossover": "crossover.pntx",
    },
    "mutation": {"PM": "mutation.pm"},
    "sampling": {"FloatRandomSampling": "sampling.rnd", "LHS": "sampling.lhs"},
}
_TEXTS = {
    "variant": "DE/[a-z-]+/[1-9]/(bin|exp)",
    "initial_velocity": "random|zero",
    "init_V": "random|zero",
    "topology": "star|random",
    "normalization": "ever|front|no",
    "de_repair": "bounce-back|midway|rand-init|to-bounds",
}
# These take objects, print or write files, or are the framework's to set.
_NOT_OPTIONS = frozenset(
    """self termination output display callback archive return_least_infeasible save_history
    verbose seed evaluator selection survival repair mating advance_after_initial_infill x0 initial
    decomposition noise_handler cmaes_verbose verb_log restart_from_best name vtype""".split()  # noqa: SIM905
)
# What an algorithm sets for itself or never reads, though it or a base class has the argument.
_UNUSED = {
    "NicheGA": "return_all_opt",
    "BRKGA": "pop_size",
    "DE": "eliminate_duplicates",
    "EPPSO": "n_offsprings eliminate_duplicates",
    "DIRECT": "sampling n_sample_points",
    "ES": "eliminate_duplicates",
    "NelderMead": "init_simplex_scale",
    "CMAES": "sampling n_sample_points noise_change_sigma_exponent noise_kappa_exponent",
    "BIPOPCMAES": "bipop",
    "RNSGA3": "ref_dirs pop_size",
    "CTAEA": "n_offsprings",
    "NSDE": "mutation n_offsprings eliminate_duplicates",
    "MOEAD": "eliminate_duplicates",
}
_SHARES = ("CR", "PF", "bias", "mutation_rate")  # from 0 to 1, as is each that starts with prob
_PASSED_ON = {"DE": {"F": 0.5, "CR": 0.2, "jitter": False}}  # to its Variant
_COUNTS = ("pop_size", "n_offsprings", "n_elites", "n_mutants", "n_sample_points",
           "n_points_per_iteration", "pop_per_ref_point")  # fmt: skip


def algorithm_class(name: str) -> type:
    """pymoo's class. A few need a package that pymoo does not install."""
    try:
        return getattr(import_module(f"pymoo.algorithms.{ALGORITHMS[name].module}"), name)
    except Exception as error:
        raise InputError(f"pymoo cannot load {name}: {error}") from None


def options_of(cls: type) -> dict[str, Any]:
    """The arguments of a class and its bases, with defaults. pymoo ignores any others unseen."""
    found: dict[str, Any] = {}
    for base in cls.__mro__[:-1]:
        # This base takes operators that many algorithms on it never use, as DE does no mutation.
        shared = base.__name__ == "GeneticAlgorithm"
        for name, each in inspect.signature(base.__init__).parameters.items():  # type: ignore[misc]
            if each.kind is each.POSITIONAL_OR_KEYWORD and not (shared and name in _OPERATORS):
                found.setdefault(name, each.default)
    unused = {name for base in cls.__mro__ for name in _UNUSED.get(base.__name__, "").split()}
    if cls.__name__ == "MOEAD":  # unlike ParallelMOEAD, it breeds one child at a time
        unused.add("n_offsprings")
    if not _is_data(found.get("eliminate_duplicates")):
        found["eliminate_duplicates"] = True
    if cls.__name__ in ONE_DESIGN_PER_DIRECTION:
        found["pop_size"] = None
    found |= _PASSED_ON.get(cls.__name__, {})
    if "variant" in found:  # differential evolution breeds in its own way
        found.pop("crossover", None)
    if "prob" in found:  # an operator knows its own numbers of parents and children
        found = {name: usual for name, usual in found.items() if not name.startswith("n_")}
    return {
        name: usual
        for name, usual in found.items()
        if name not in _NOT_OPTIONS | unused and (name in _OPERATORS or _is_data(usual))
    }


def _is_data(usual: Any) -> bool:
    return usual is inspect.Parameter.empty or isinstance(usual, int | float | str | None)


def arguments(cls: type, options: Mapping[str, Any]) -> dict[str, Any]:
    """A study's options, checked, as the arguments of a class of pymoo's."""
    known, built = options_of(cls), {}
    for name, value in options.items():
        if name not in known:
            raise InputError.unknown(f"option of {cls.__name__}", name, known)
        if name in _OPERATORS:
            built[name] = _operator(name, value)
            continue
        check_value(name, value, known[name], _TEXTS, signed=name == "ref_points")
        if name in _COUNTS and not (isinstance(value, int) and value > 0):
            raise InputError(f"{name}: should be a whole number above 0, not {value!r}")
        is_share = name.startswith("prob") or name in _SHARES
        if is_share and not (isinstance(value, int | float) and value <= 1):
            raise InputError(f"{name}: should be from 0 to 1, not {value!r}")
        if isinstance(value, list | tuple):
            built[name] = np.array(value, float)
        else:  # pymoo makes an array of integers from F = 1, and then cannot scale it
            built[name] = float(value) if isinstance(known[name], float) else value
    for name, usual in known.items():
        if usual is inspect.Parameter.empty and name not in (*built, "ref_dirs"):
            raise InputError(f"{cls.__name__} needs the option {name}")
    return built


def largest_count(options: Mapping[str, Any]) -> int:
    """The most designs that checked options ask an algorithm to hold; 0 if they name no number."""
    counts = {name: options[name] for name in _COUNTS if name in options}
    points, directions = (np.shape(options.get(name, ())) for name in ("ref_points", "ref_dirs"))
    per_point = counts.get("pop_per_ref_point", 0) * max(points[:1], default=0)
    return max([per_point, *directions[:1], *counts.values()])


def _operator(kind: str, given: Any) -> Any:
    options = dict(given) if isinstance(given, Mapping) else {"name": given}
    name = known_name(kind, str(options.pop("name", "")), _OPERATORS[kind])
    cls = getattr(import_module(f"pymoo.operators.{_OPERATORS[kind][name]}"), name)
    return cls(**arguments(cls, options))
