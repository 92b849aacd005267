"""Lets `python -m kfteach` stand in for the `kfteach` command."""

from kfteach.cli import main

if __name__ == "__main__":
    main()
