"""From meshes to coefficients with Capytaine, at as few frequencies as will do."""
