"""The look of every figure that may end up in a paper."""

from typing import Any

WIDTH_IN = 7.16  # two columns
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")  # Okabe and Ito's
STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "lines.linewidth": 1,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "mmrl",  # the same figure gives the same file
    "text.parse_math": False,  # a $ in a user's value is a dollar
    "text.usetex": False,
}
