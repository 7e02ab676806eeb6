"""The command line. Nothing heavy is imported until the arguments have been read."""

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from bayesglm._messages import is_stderr_closed
from bayesglm.cli.arguments import parser, translated


def _say(kind: str, message: object) -> None:
    text = str(message).split("\n    ")  # a formula's error shows its place on further lines
    line = " ".join(text[0].split()) + (f" Near: {text[1].strip()}" if len(text) > 1 else "")
    if sys.stderr is not None:  # given None, print would write among the results
        with contextlib.suppress(OSError, ValueError):  # it is closed
            print(f"bayesglm: {kind}: {translated(line)}", file=sys.stderr, flush=True)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status: 0, or 2 for a mistake, or 130 after Ctrl-C."""
    # argparse fails on a closed stream, and a mistake would then lose its exit status.
    with contextlib.redirect_stderr(io.StringIO() if is_stderr_closed() else sys.stderr):
        options = parser().parse_args(argv)
    try:
        from bayesglm.cli import commands, saved

        command = getattr(commands if "formula" in options else saved, options.command)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            output = command(options)
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8")
        print(output, flush=True)
    except KeyboardInterrupt:
        _say("stopped", "interrupted")
        return 130
    except BrokenPipeError:  # as when the output goes to head
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, TypeError, OSError, ImportError, ArithmeticError, MemoryError) as error:
        _say("error", error)
        return 2
    return 0
