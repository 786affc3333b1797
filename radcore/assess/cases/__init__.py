"""Several solves side by side: what tells them apart, and whether mesh and frequencies are fine enough."""
