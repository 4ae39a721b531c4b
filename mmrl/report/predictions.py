"""What predictors predicted, beside what came of it in the closed loop."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mmrl.report.tables import Table, spreads
from mmrl.training.evaluation.measures import predictions_in


def prediction_tables(
    keys: list[str], rows: Sequence[tuple[list[Any], Mapping[str, Any]]], first: Sequence[str]
) -> Iterator[tuple[str, Table]]:
    """`rows` have the values of the `keys`, and the intervals of the test."""
    for kind, names, having in predictions_in(
        {i: errors for i, (_, errors) in enumerate(rows)}, first
    ):
        caption = f"Predicting {kind}, and acting on it. Test set: mean and 95% interval"
        cells = [(rows[index][0], spreads(errors, names)) for index, errors in having.items()]
        yield f"predicted-{kind}", Table(caption, keys, names, "_ci95", cells)
