"""Descents on derivatives: `minimax`, `lbfgs` and `projected-gradient`. Start at minimax.py.

multistart.py    the base of the three plugins: one descent after another
trajectory.py    the state of one descent
epigraph.py      the `epigraph` method of `minimax`, with slsqp.py and stopping.py
continuation.py  the `soft` method of all three, with merit.py, dense_bfgs.py and quasi_newton.py
constraint_rows.py  the units of constraints, and those that are equalities in effect
restoration.py   constraint repair, for a design that is just infeasible
"""
