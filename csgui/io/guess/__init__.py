"""Evidence for what a file leaves unsaid: its axes, its units and its geometry."""
