"""Runs with a directory: starting, recording, stopping and restarting them."""
