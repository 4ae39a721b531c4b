"""The tables of a sweep's report."""

import statistics
from typing import Any

from mmrl.report.predictions import prediction_tables
from mmrl.report.sweep.findings import Findings
from mmrl.report.sweep.schedule import schedule_table
from mmrl.report.tables import Table, TextTable, spreads
from mmrl.training.evaluation.measures import leading, with_aim


def tables_of(findings: Findings) -> dict[str, Table | TextTable]:
    tested, count = findings.tested, findings.settings.realisations.test
    names = findings.worth_showing([tested["test"], *tested["baselines"].values()])
    streets = tested.get("streets", {})
    first = with_aim(leading(names), *{findings.aim}.intersection(names))

    def of_policies(caption: str, policies: dict[str, Any]) -> Table:
        rows = [([label], spreads(intervals, names)) for label, intervals in policies.items()]
        return Table(caption, ["policy"], names, "_ci95", list(rows), first)

    def over_seeds(point: dict[str, Any], name: str) -> tuple[float, float | None]:
        values = [seed[name] for seed in point["seeds"]]
        return point["validation"][name], statistics.stdev(values) if len(values) > 1 else None

    policies = {"winner": tested["test"], **tested["baselines"]}
    margins = dict(tested["winner_minus"])
    if best := tested["optimum"]:
        label = "optimum"
        label += f" (first {best['realisations']})" * (best["realisations"] < count)
        policies[label], margins[label] = best["test"], best["winner_minus"]
    points = [
        (
            [point["point"], *point["params"].values()],
            [over_seeds(point, name) for name in findings.measures],
        )
        for point in findings.points
    ]
    order = "the best first" + " and those over a limit last" * bool(findings.ranking.limits)
    over = f"Mean and 95% interval over {count:,} test realisations"
    by_street = [
        ([street, label], spreads(intervals, names))
        for street, results in streets.items()
        for label, intervals in {"winner": results["test"], **results["baselines"]}.items()
    ]
    each = {"streets": Table(over, ["street", "policy"], names, "_ci95", list(by_street), first)}
    if len(streets) > 1:
        over = f"Mean and 95% interval over {len(streets)} test streets"
    listed = Table(
        f"Validation set, {order}: mean and standard deviation over seeds",
        ["point", *findings.points[0]["params"]],
        findings.measures,
        "_seed_sd",
        points,
        findings.first_measures,
    )
    tables: dict[str, Table | TextTable] = {
        "test": of_policies(over, policies),
        **(each if streets else {}),
        **dict(prediction_tables(["policy"], [(["winner"], tested["test"])], first)),
        "margins": of_policies("The winner minus each, on the same realisations", margins),
        "points": listed,
    }
    if findings.schedule:
        tables["schedule"] = schedule_table(findings)
    if confirmed := findings.confirmed:
        caption = f"{over}, and over {len(confirmed['seeds'])} fresh seeds"
        rows = {f"minus {name}": intervals for name, intervals in confirmed["winner_minus"].items()}
        tables["confirmed"] = of_policies(caption, {"fresh seeds": confirmed["test"], **rows})
    if front := [point["point"] for point in findings.result.get("front", ())]:
        caption = "The points that no other beats in both measures, on the validation set"
        tables["front"] = listed._replace(
            caption=caption, rows=[r for r in points if r[0][0] in front]
        )
    return tables


def conditions_table(parts: list[Findings]) -> Table:
    """Each condition's winner, and its strongest baseline."""
    rows = [
        ([*part.condition.values(), label], measured)
        for part in parts
        for label, measured in (
            (f"winner{f': {part.label(part.points[0])}' * bool(part.axes)}", part.headline["test"]),
            (part.strongest, part.tested["baselines"][part.strongest]),
        )
    ]
    names = parts[0].worth_showing(measured for _, measured in rows)
    return Table(
        "Test set: mean and 95% interval",
        [*parts[0].condition, "policy"],
        names,
        "_ci95",
        [(keys, spreads(measured, names)) for keys, measured in rows],
        leading(names),
    )
