"""`epsilon-constraint`: a Pareto front from single-objective searches.

Start at epsilon_constraint.py, the plugin. front.py chooses the bounds for each point, and `auto`
uses it too, in turns with breeding.py; volume.py measures what each gains. `nsga2` and `nsga3` are
with the evolutionary methods.
"""
