"""`python -m reachdb`, which is the `reachdb` command."""

from reachdb.cli import main

if __name__ == "__main__":
    main()
