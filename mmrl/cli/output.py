"""A command's streams: results to standard output, progress to standard error, noise to a log."""

import atexit
import gc
import json
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any, TextIO

from rich.console import Console

from mmrl.runtime.errors import UserError
from mmrl.runtime.files import home
from mmrl.runtime.progress import console, say

Result = dict[str, Any]


def run_command(name: str, work: Callable[[], Result], view: str, as_json: bool) -> None:
    """`view` names the function in `show` that prints the result.

    Exits with 2 for a user's mistake, 130 if interrupted, and 1 for any other failure.
    """
    out, log = sys.stdout, None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The libraries make a million objects that never die. Searching them for garbage would cost
    # a second as they load, and another at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        log = home() / "logs" / f"{time.strftime('%Y%m%d-%H%M%S')}-{name}-{os.getpid()}.log"
        log.parent.mkdir(exist_ok=True)
        with log.open("a") as file:
            out, console.file = _divert(sys.stdout, file), _divert(sys.stderr, file)
        result = work()
    except UserError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except KeyboardInterrupt:
        say("Interrupted. The same command goes on from what is finished.")
        sys.exit(130)
    except OSError as error:
        traceback.print_exc()
        say(f"Error: {error}. What is finished is kept. The log is {log}")
        sys.exit(1)
    except Exception:
        say(f"{traceback.format_exc()}This is a fault in mmrl. The log is {log}")
        sys.exit(1)
    if as_json:
        print(json.dumps(result, indent=2), file=out, flush=True)
    else:
        from mmrl.cli import show

        width = None if out.isatty() else 200
        plain = Console(file=out, markup=False, emoji=False, highlight=False, width=width)
        getattr(show, view)(plain, result)
    sys.exit(1 if result.get("failed") else 0)


def _divert(stream: TextIO, log: TextIO) -> TextIO:
    """Sends a stream to the log, for C libraries and child processes too. Returns the real one."""
    stream.flush()
    real = os.fdopen(os.dup(stream.fileno()), "w", encoding=stream.encoding, errors="replace")
    os.dup2(log.fileno(), stream.fileno())
    return real
