"""Decisions, expressions and their coding."""
