"""Masks to answers: tracks, crossings, visits and events."""
