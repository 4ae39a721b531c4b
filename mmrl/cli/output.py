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

from mmrl.runtime.errors import UserError, is_disk_full
from mmrl.runtime.garbage import collect_garbage_seldom
from mmrl.runtime.progress import console, say
from mmrl.runtime.secrets import redact
from mmrl.runtime.storage.home import logs_folder

Result = dict[str, Any]


def run_command(
    name: str, work: Callable[[], Result], view: Callable[[Console, Result], None] | None
) -> None:
    """`view` prints the result for people. Without one, it is printed as JSON.

    Exits with 2 for a user's mistake, 130 if interrupted, and 1 for any other failure.
    """
    out, log = sys.stdout, None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    collect_garbage_seldom()
    atexit.register(gc.freeze)  # or the last search would cost another second
    try:
        log = logs_folder() / f"{time.strftime('%Y%m%d-%H%M%S')}-{name}-{os.getpid()}.log"
        log.parent.mkdir(parents=True, exist_ok=True)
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
        _flush_log(redact(traceback.format_exc()))
        cure = " Make room, and run the same command." * is_disk_full(error)
        say(f"Error: {error}. What is finished is kept.{cure} The log is {log}")
        sys.exit(1)
    except Exception:
        say(f"{traceback.format_exc()}This is a fault in mmrl. The log is {log}")
        sys.exit(1)
    finally:
        _flush_log()
    if view is None:
        strict = json.loads(json.dumps(result), parse_constant=lambda _: None)  # JSON has no NaN
        print(json.dumps(strict, indent=2), file=out, flush=True)
    else:
        width = None if out.isatty() else 200
        plain = Console(file=out, markup=False, emoji=False, highlight=False, width=width)
        view(plain, result)
    sys.exit(1 if result.get("failed") else 0)


def _flush_log(text: str = "") -> None:
    """Gives up a log whose disk is full, or Python would end with status 120 over it."""
    for stream in (sys.stderr, sys.stdout):
        try:
            print(text, end="", file=stream, flush=True)
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        text = ""


def _divert(stream: TextIO, log: TextIO) -> TextIO:
    """Sends a stream to the log, for C libraries and child processes too. Returns the real one."""
    stream.flush()
    real = os.fdopen(os.dup(stream.fileno()), "w", encoding=stream.encoding, errors="replace")
    os.dup2(log.fileno(), stream.fileno())
    return real
