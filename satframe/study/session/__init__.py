"""Keeps the evidence and the search of a study in step with its log."""
