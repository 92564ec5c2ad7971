"""`python -m hydro`."""

from hydro.cli.main import main

main()
