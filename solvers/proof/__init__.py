"""Whether an answer is right: its constraints, and a proven lower bound on the optimum."""
