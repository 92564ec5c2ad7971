"""The files of a run: snapshots, checkpoints and the history."""
