"""From raw coefficients to what the methods fit: audit, repair, tails, A_inf and kernels."""
