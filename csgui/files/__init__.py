"""Readers, writers, saved experiments and reports. No Qt."""
