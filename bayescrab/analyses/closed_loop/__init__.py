"""A harvest rule in closed loop: a true stock, its data, an assessment of them, and a catch."""
