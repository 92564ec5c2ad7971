"""Sharing work between cores."""
