"""The `tunstore` command: the same program that Cargo builds."""

import signal
import sys

from tunstore._native import command


def main() -> int:
    # Python would only note a Ctrl-C, for after the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return command(["tunstore", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
