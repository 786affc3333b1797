"""A joint fit of all DOFs that is passive by construction.

target      what to fit, with its `guides`    spectral    the passive form and its derivatives
start       first poles, by `vector_fit`      objective   the loss, with gradient and curvature
dealing     states for each group of DOFs     descent     one round of L-BFGS, in the `chart`'s coordinates
order       the search for the order          schedule    the rounds of one fit
trials      the fits made for one problem     closure     K(0) exactly zero
method      the entry points                  unscaling   the model in SI, with its certificate
"""
