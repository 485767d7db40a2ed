"""Picture, mask, noise, settings, metrics and the record of a run. No Qt, no files."""
