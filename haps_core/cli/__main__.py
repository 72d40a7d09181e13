"""``python -m haps_core.cli`` is the ``haps`` command."""

from haps_core.cli import main

if __name__ == "__main__":
    main()
