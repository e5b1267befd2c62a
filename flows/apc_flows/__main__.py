"""`python -m apc_flows` is the `apc` command."""

from apc_flows.cli import main

if __name__ == "__main__":
    main()
