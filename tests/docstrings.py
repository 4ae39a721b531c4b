"""Running a function's example, and holding its docstring to what it takes and returns."""

import doctest
import inspect
import re
import sys

import mmrl


def run_example(function):
    """Returns the example's variables."""
    text, report = inspect.getdoc(function), []
    for argument in inspect.signature(function).parameters:
        assert f"\n    {argument}: " in text, f"{argument} is not explained"
    names = {**function.__globals__, "mmrl": mmrl, "sys": sys}
    example = doctest.DocTestParser().get_doctest(text, names, function.__name__, None, 0)
    failed, tried = doctest.DocTestRunner().run(example, out=report.append, clear_globs=False)
    assert tried and not failed, "".join(report)
    if listed := re.findall(r"^ +- (`.*?`):", text, re.MULTILINE):
        assert set(re.findall(r"`(\w+)`", " ".join(listed))) == set(example.globs["result"])
    return example.globs
