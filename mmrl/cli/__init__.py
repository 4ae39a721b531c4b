"""The command line. It imports little until a command runs, so that help is quick."""

from mmrl.cli.commands import app


def main() -> None:
    app(prog_name="mmrl")
