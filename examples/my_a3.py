"""A3, as a user would write it: mmrl benchmark --method my_a3:A3 --task 3gpp-fr1"""


class A3:
    """It hands over when the best neighbour has led by an offset for the time to trigger."""

    needs, step_by, memory_size = ("procedure", "reports"), "slot", 1
    ranges = {"offset_db": "quniform(0,12,0.5)", "wait_ms": [0, 80, 160, 320], "raw": [False, True]}

    def __init__(self, problem, offset_db=3, wait_ms=80, raw=False):
        self.fields, self.offset_db, self.raw = problem.fields, offset_db, raw
        self.wait_slots = wait_ms / 1000 / problem.setting("route.interval_s")

    def act_batch(self, xp, states, memory):
        now = self.fields(states)
        levels_db = now.levels_db[:, 0] if self.raw else now.reports_db  # raw is unfiltered
        own_db = (levels_db * now.is_serving).sum(1)
        held = (xp.amax(levels_db, 1) > own_db + self.offset_db) * (memory[:, 0] + 1)
        beam = xp.where(now.snr_db < own_db - 25, now.serving_site, 0)  # realign, or track
        return xp.where(held > self.wait_slots, levels_db.argmax(1) + 1, beam), held[:, None]
