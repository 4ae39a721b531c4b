"""An xApp: mmrl evaluate munich-crowd --policy my_xapp:Robust --policy a3"""


class Robust:
    """It raises the offset of a pair whose handovers come too late, and lowers it if too early."""

    control, ranges = "offsets", {"step_db": [0.1, 0.25, 0.5, 1]}

    def __init__(self, problem, step_db=0.25):
        self.fields, self.step_db, self.memory_size = problem.fields, step_db, problem.sites**2

    def act_batch(self, xp, counters, memory):
        now = self.fields(counters)
        excess = now.too_late - now.too_early - now.wrong_cell - 0.25 * now.ping_pongs
        offsets_db = (memory + self.step_db * excess.reshape(memory.shape)).clip(-6, 6)
        return offsets_db, offsets_db  # the action is rounded, and the memory keeps the fractions
