"""What the commands share."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

from mmrl.runtime.errors import UserError
from mmrl.settings.builtin import PINNED, builtin_names

_NAMES = [name for name in builtin_names() if not PINNED.search(name)]
_ENV_HELP = f"A YAML file, or a built-in environment: {', '.join(_NAMES)}."
Env = Annotated[str, typer.Argument(metavar="ENV", help=_ENV_HELP, show_default=False)]
EnvOption = Annotated[str, typer.Option("--env", metavar="ENV", help=_ENV_HELP)]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a setting, e.g. reward.lambda=50. Repeatable."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
RankBy = Annotated[
    str | None,
    typer.Option(
        metavar="MEASURE",
        help="score (a sweep's default), objective (a comparison's), outage_share or another. In "
        "a sweep, two with a comma between them give a front.",
    ),
]
Across = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=A,B,C", help="Conditions, e.g. route.speed_m_s=8.3,25. Repeatable."),
]
Trials = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Settings that a method may try in each condition or task. Default: 64 for a rule, "
        "and 4 for a learner or a predictor.",
    ),
]
TrialTimeout = Annotated[
    str | None, typer.Option(metavar="TIME", help="End a trial that takes longer, e.g. 5m.")
]
Limits = Annotated[
    list[str] | None,
    typer.Option(metavar="'MEASURE<=X'", help="Keep to a limit, e.g. 'handovers<=5'. Repeatable."),
]
Measures = Annotated[
    str | None,
    typer.Option(
        metavar="A,B,MODULE:FUNCTION",
        help="The measures to show, e.g. outage_share,ping_pong_rate. Your own function gets each "
        "walk's slots.",
    ),
]
Code = Annotated[
    list[str] | None,
    typer.Option(metavar="MODULE:NAME", help="Your code that a stored run may start. Repeatable."),
]


def run(name: str, work: Any, view: str, as_json: bool) -> None:
    """`view` names the function in `show` that prints the result."""
    from mmrl.cli.output import run_command  # not for --help, which must be quick

    def for_people(out: Any, result: dict[str, Any]) -> None:
        from mmrl.cli import show  # it loads the simulator

        getattr(show, view)(out, result)

    run_command(name, work, None if as_json else for_people)


def new_app(**options: Any) -> typer.Typer:
    return typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
        **options,
    )


def parse_set(pairs: list[str] | None) -> dict[str, Any]:
    return _parse(pairs, "--set", "{}", lambda key, _: key == "name")


def parse_columns(pairs: list[str] | None) -> dict[str, Any]:
    return _parse(pairs, "--column", "{}", lambda *_: True)


def parse_params(pairs: list[str] | None, flag: str = "--param") -> dict[str, Any]:
    from mmrl.studies.engine.space import is_range

    return _parse(pairs, flag, "[{}]", lambda key, text: key == "name" or is_range(text))


def _parse(
    pairs: list[str] | None, flag: str, form: str, stays_text: Callable[[str, str], bool]
) -> dict[str, Any]:
    from mmrl.settings.files import parse_yaml

    values = {}
    for pair in pairs or []:
        key, _, text = (part.strip() for part in pair.partition("="))
        if not text:
            raise UserError(f"{flag} {pair} has no value. Write {flag} key=value.")
        if key in values:
            raise UserError(f"{flag} gives {key} twice. Give it once.")
        values[key] = (
            text if stays_text(key, text) else parse_yaml(form.format(text), f"{flag} {pair}")
        )
    return values
