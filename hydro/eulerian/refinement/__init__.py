"""A mesh of equal blocks on several levels. `solver` shows how the parts fit together."""
