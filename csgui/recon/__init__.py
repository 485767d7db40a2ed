"""From an acquisition and a recipe to a run."""
