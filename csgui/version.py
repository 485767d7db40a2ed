"""The version of csgui."""

__version__ = "1.0.0"
