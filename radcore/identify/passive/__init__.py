"""A joint fit of all DOFs that is passive by construction. The theory page derives it.

In the order of reading:

method          the entry points
symmetry        the blocks into which K splits
search          which orders to fit; `allocation` shares the states among the blocks
block           where a block's fit of each order starts from, and what error to expect of it
block_fits      the fits made so far, and whole models of them; `block_errors` says which block falls short
block_tasks     the steps that a thread or a Dask worker runs
target          what a block is fitted to, with its `guides`, `motion_misses` and `sea_weights`
start           a first factor by vector fitting and truncation; `growth` and `pruning` start from a fit
schedule        the rounds of a draft and of its polish
marquardt       a small block's round, on the passive form of `network`
descent         a large block's round by `lbfgs`, on the passive form of `spectral`, under a `preconditioner`
mode_functions  the largest products of `spectral`, in a low-rank form
thinning        the samples that a round can skip
closure         K(0) exactly zero
joining         the model in SI, with its certificate
refit           a passive model from any stable one; `continuation` carries a passive one over to new data
"""
