"""The .csgui file."""
