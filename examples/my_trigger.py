"""It sets A3's parameters: mmrl evaluate 3gpp-fr1 --policy my_trigger:BySpeed --policy a3"""


class BySpeed:
    """A fast user gets a short time to trigger, and so does one whose link is weak."""

    ranges = {"fast_m_s": [5, 10, 20], "weak_db": [-6, -3, 0, 3], "a3.offset_db": [1, 2, 3, 5]}

    def __init__(self, problem, fast_m_s=10, weak_db=0):
        self.fields, self.fast_m_s, self.weak_db = problem.fields, fast_m_s, weak_db

    def a3_parameters(self, state, xp):
        now = self.fields(state)
        wait_ms = xp.where(now.speed_m_s > self.fast_m_s, 160, 320)
        return {"time_to_trigger_ms": xp.where(now.snr_db < self.weak_db, 0, wait_ms)}
