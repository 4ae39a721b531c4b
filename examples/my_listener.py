"""A rule that also chooses where the phone listens. It looks around only while its link is weak."""


class Listener:
    listens = True  # so each action is a pair

    def __init__(self, problem, margin_db=4, weak_db=10):
        self.fields, self.margin_db, self.weak_db = problem.fields, margin_db, weak_db

    def act_batch(self, xp, states, memory):
        state = self.fields(states)
        own_db = (state.reports_db * state.is_serving).sum(1)
        is_better = xp.amax(state.reports_db, 1) > own_db + self.margin_db
        action = xp.where(is_better, state.reports_db.argmax(1) + 1, 0)
        oldest = state.beam_ages_slots.argmax(1) + 1
        beam = xp.where(state.snr_db < self.weak_db, oldest, state.data_beam)
        return xp.stack([action, beam], 1), memory
