"""The building blocks of schemes, which know of no mesh."""
