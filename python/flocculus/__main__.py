"""The `flocculus` command."""

import signal
import sys

from . import _native
from ._words import installed_command


def main() -> int:
    # The command handles Ctrl-C itself; Python's handler would add a traceback to its message.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    words = sys.argv[1:]
    program = installed_command() if "--slurm" in words else None
    return _native.command_line(program, ["flocculus", *words])


if __name__ == "__main__":
    sys.exit(main())
