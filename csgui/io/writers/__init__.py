"""Writing pictures, stacks and measurements."""
