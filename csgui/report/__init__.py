"""Runs as words, tables, figures and scripts. No Qt."""
