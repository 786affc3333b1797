"""Cummins' equation: RK4, RAO sweeps, convolution and sea states."""
