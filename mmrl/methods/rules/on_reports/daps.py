"""`daps`."""

from mmrl.methods.rules.on_reports.a3 import A3


class DualActiveStack(A3):
    """It decides as `a3` does, but keeps the old link until the new one is up."""

    name, make_before_break = "daps", True
    needs = ("one_user", "no_phone", "instant", "reports")
