"""`surrogate`: trust-region search on a model, for costly problems. Start at search.py.

plugin.py       the optimiser and its options
search.py       the loop
history.py      the designs evaluated so far
regions.py      the trust regions
interpolant.py  the model of one region: radial basis functions
proposal.py     the next designs: the minimum of that model, and probes beside it
"""
