"""A joint fit of all DOFs that is passive by construction.

`target` says what to fit, `start` finds first poles, `spectral` holds the passive form, `descent`
optimises it, `closure` makes K(0) exactly zero and writes the certificate, and `method` picks the order.
"""
