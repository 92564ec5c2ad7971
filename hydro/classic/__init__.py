"""Textbook schemes without limiters, for teaching."""
