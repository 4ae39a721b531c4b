"""The commands in `mmrl --help`, grouped by what a user wants to do."""

from typing import Any

from typer.core import TyperGroup

PURPOSES = {
    "Start": ("demo", "doctor"),
    "Try an idea": ("benchmark", "compare", "sweep", "train", "evaluate"),
    "Make an environment, or logs of one": ("new", "trace", "record"),
    "Look at results": ("report", "fit", "ui", "events", "list", "delete"),
    "Publish and check": ("export", "repeat", "reproduce"),
    "Use a cluster": ("head",),
}


class ByPurpose(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for purpose, names in PURPOSES.items():
            texts = (self.commands[name].get_short_help_str(200) for name in names)
            with formatter.section(purpose):
                formatter.write_dl([(n.ljust(width), t) for n, t in zip(names, texts, strict=True)])
