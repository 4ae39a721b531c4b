"""What the manual's tables share: their register, and the writing of a cell."""

from mmrl.training.evaluation.measures import written

TABLES = {}


def table(function):
    TABLES[function.__name__] = function
    return function


def label(name):
    return f"`{name}`"


def plain(measure, value):
    """A value without its unit, which the column's header has."""
    return written(measure, value).rstrip("%")
