"""A rule for many users: mmrl evaluate munich-crowd --policy my_network_rule:OneAtATime"""

import numpy as np


class OneAtATime:
    """In each slot, it hands over only the user whose best report leads its site's by the most."""

    acts_for = "network"

    def __init__(self, problem, offset_db=3):
        self.sites, self.offset_db = problem.sites, offset_db

    def act(self, states):
        """`states` has a row for each user. It returns an action for each."""
        users, reports_db = np.arange(len(states)), states[:, 4 : 4 + self.sites]
        lead_db = reports_db.max(axis=1) - reports_db[users, states[:, 1].astype(int) - 1]
        lead_db[states[:, 4 + self.sites] > 0] = 0  # its handover or recovery is under way
        goes = (users == lead_db.argmax()) & (lead_db > self.offset_db)
        return np.where(goes, reports_db.argmax(axis=1) + 1, 0)
