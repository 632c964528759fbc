"""Signals and events to disk."""
