"""The steps from the k-space of several coils to a model of them, one in each file."""
