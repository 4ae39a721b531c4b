"""Stands in for `ssh` and `rsync`. It connects to nothing, keeps what it is given in the folder
STAND_IN, and answers as a machine with Docker and our image would."""

import json
import os
import shutil
import sys
from pathlib import Path

folder, program, arguments = Path(os.environ["STAND_IN"]), sys.argv[1], sys.argv[2:]
log, command = folder / "commands.jsonl", arguments[-1]
started = log.exists() and "docker run" in log.read_text()
if program == "rsync":
    if Path(arguments[-2]).is_file():
        shutil.copy(arguments[-2], folder / Path(command).name)
    sys.exit()
with log.open("a") as file:
    print(json.dumps(arguments), file=file)
for part, answer in {
    ".Config.Env": os.environ["IMAGE_VARIABLES"],
    ".State.Running": "true" if started else "Error: No such object",
    "printenv HOME": "/home/mmrl",
    ".Runtimes": "runc",
    "command -v docker": "/usr/bin/docker",
    "/proc/meminfo": "MemAvailable: 7000000 kB",
}.items():
    if part in " ".join(arguments):
        print(answer)
