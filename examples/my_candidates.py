"""mmrl evaluate munich-3gpp --set handover.procedure=cho --policy my_candidates:WhenWeak"""


class WhenWeak:
    """It prepares the two best neighbours within a margin, and only while the link is weak."""

    ranges = {"margin_db": [0, 3, 6, 10], "weak_db": [5, 10, 15, 25]}

    def __init__(self, problem, margin_db=6, weak_db=15):
        self.fields, self.margin_db, self.weak_db = problem.fields, margin_db, weak_db

    def candidates(self, state):
        now = self.fields(state)
        lag_db = now.reports_db[now.serving_site - 1] - now.reports_db + 1000 * now.is_serving
        lag_db = lag_db - 3 * now.prepared  # a candidate is kept for longer
        is_best = (lag_db[:, None] >= lag_db).sum(1) <= 2
        is_weak = now.snr_db < self.weak_db + 3 * now.prepared
        return is_best & is_weak & (lag_db < self.margin_db)
