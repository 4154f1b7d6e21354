"""Runs the command line for ``python -m fcbench``."""

from fcbench.cli import main

if __name__ == "__main__":
    main()
