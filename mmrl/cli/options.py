"""Options that several commands share."""

from typing import Annotated, Any

import typer

from mmrl.runtime.errors import UserError

_ENV_HELP = "A built-in environment (munich, etoile, florence, canyon) or a YAML file."
Env = Annotated[str, typer.Argument(metavar="ENV", help=_ENV_HELP, show_default=False)]
EnvOption = Annotated[str, typer.Option("--env", metavar="ENV", help=_ENV_HELP)]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, e.g. reward.lambda=50."),
]
Params = Annotated[
    list[str] | None,
    typer.Option("--param", metavar="KEY=A,B,C", help="A setting to sweep, and its values."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Seeds = Annotated[int, typer.Option(help="Seeds for each point.")]
Name = Annotated[str | None, typer.Option(help="Name of the sweep. Default: from its settings.")]
Search = Annotated[
    str,
    typer.Option(
        help="grid tries everything; asha stops poor trials early; optuna tries some points."
    ),
]
Samples = Annotated[int | None, typer.Option(help="Points for optuna to try. Default: a third.")]


def new_app(**options: Any) -> typer.Typer:
    return typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
        **options,
    )


def parse_set(pairs: list[str] | None) -> dict[str, Any]:
    return _parse(pairs, "--set", "{}")


def parse_params(pairs: list[str] | None) -> dict[str, Any]:
    return _parse(pairs, "--param", "[{}]")


def _parse(pairs: list[str] | None, flag: str, form: str) -> dict[str, Any]:
    from mmrl.settings.load import parse_yaml

    values = {}
    for pair in pairs or []:
        key, _, text = (part.strip() for part in pair.partition("="))
        if not text:
            raise UserError(f"{flag} {pair} has no value. Write {flag} key=value.")
        if key in values:
            raise UserError(f"{flag} gives {key} twice. Give it once.")
        values[key] = text if key == "name" else parse_yaml(form.format(text), f"{flag} {pair}")
    return values
