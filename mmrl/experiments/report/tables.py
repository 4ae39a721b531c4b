"""A report's tables, for the page, for a spreadsheet and for LaTeX."""

import csv
import io
import statistics
from typing import Any, NamedTuple

from mmrl.evaluation.measures import worth_showing, written
from mmrl.experiments.report.findings import Findings
from mmrl.settings.load import show

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after a row's end, these would be its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
}


class Table(NamedTuple):
    caption: str
    keys: list[str]  # the headers of the columns that name a row
    measures: list[str]
    spread: str  # what follows each mean, for the CSV's headers
    rows: list[tuple[list[Any], list[tuple[float, float | None]]]]  # names; means and spreads

    def cells(self) -> list[list[str]]:
        return [
            [
                *map(show, names),
                *(written(m, *one) for m, one in zip(self.measures, values, strict=True)),
            ]
            for names, values in self.rows
        ]

    def as_csv(self) -> str:
        rows = csv.writer(out := io.StringIO())
        rows.writerow([*self.keys, *(m + end for m in self.measures for end in ("", self.spread))])
        for names, values in self.rows:
            rows.writerow([*map(_inert, names), *(number for pair in values for number in pair)])
        return out.getvalue()

    def as_latex(self) -> str:
        """A tabular, which needs the package booktabs."""
        header, *rows = (
            " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in row) + r" \\"
            for row in [[*self.keys, *self.measures], *self.cells()]
        )
        columns = "l" * len(self.keys) + "r" * len(self.measures)
        lines = [f"% {self.caption}", rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header]
        lines += [r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", ""]
        return "\n".join(lines).replace("±", r"$\pm$").replace("−", "$-$")


def _inert(value: Any) -> str:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return "'" * risky + show(value)


def tables_of(findings: Findings) -> dict[str, Table]:
    tested, count = findings.tested, findings.settings.realisations.test
    names = worth_showing([tested["test"], *tested["baselines"].values()])
    streets = tested.get("streets", {})

    def spreads(one: dict[str, Any]) -> list[tuple[float, float | None]]:
        return [(one[m]["mean"], one[m]["high"] - one[m]["mean"]) for m in names]

    def of_policies(caption: str, policies: dict[str, Any]) -> Table:
        rows = [([label], spreads(one)) for label, one in policies.items()]
        return Table(caption, ["policy"], names, "_ci95", list(rows))

    def over_seeds(point: dict[str, Any], name: str) -> tuple[float, float | None]:
        values = [seed[name] for seed in point["seeds"]]
        return point["validation"][name], statistics.stdev(values) if len(values) > 1 else None

    policies = {"winner": tested["test"], **tested["baselines"]}
    margins = dict(tested["winner_minus"])
    if best := tested["optimum"]:
        label = "optimum" + ", a bound" * findings.settings.handover.can_fail
        label += f" (first {best['realisations']})" * (best["realisations"] < count)
        policies[label], margins[label] = best["test"], best["winner_minus"]
    points = [
        (list(point["params"].values()), [over_seeds(point, name) for name in findings.measures])
        for point in findings.points
    ]
    order = "the best first" + " and those over a limit last" * bool(findings.ranking.limits)
    over = f"Mean and 95% interval over {count:,} test realisations"
    by_street = [
        ([street, label], spreads(one))
        for street, results in streets.items()
        for label, one in {"winner": results["test"], **results["baselines"]}.items()
    ]
    each = {"streets": Table(over, ["street", "policy"], names, "_ci95", list(by_street))}
    if len(streets) > 1:
        over = f"Mean and 95% interval over {len(streets)} test streets"
    return {
        "test": of_policies(over, policies),
        **(each if streets else {}),
        "margins": of_policies("The winner minus each, on the same realisations", margins),
        "points": Table(
            f"Validation set, {order}: mean and standard deviation over seeds",
            list(findings.points[0]["params"]),
            findings.measures,
            "_seed_sd",
            points,
        ),
    }
