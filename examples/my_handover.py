class Margin:
    """While the link is weak, it hands over to a site that leads by a margin."""

    needs = ("reports",)
    ranges = {"margin_db": [2, 4, 6, 9], "weak_db": [2, 5, 15]}

    def __init__(self, problem, margin_db=4, weak_db=5):
        self.fields, self.margin_db, self.weak_db = problem.fields, margin_db, weak_db

    def act(self, state):
        now = self.fields(state)
        best, own_db = now.reports_db.argmax(), now.reports_db[now.serving_site - 1]
        if now.snr_db < self.weak_db and now.reports_db[best] > own_db + self.margin_db:
            return best + 1  # sites count from 1
        return now.serving_site if now.snr_db < own_db - 25 else 0  # realign, or track
