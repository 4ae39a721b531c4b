"""The neural network of `learned-gain`."""

import torch
from torch import Tensor, nn

from mmrl.methods.learners.q_functions.route import FORBIDDEN
from mmrl.methods.learners.q_functions.site import SiteQFunction
from mmrl.methods.network.moves import Candidates, is_site_of, of_everyone
from mmrl.simulation.simulator import Simulator

_OF_MOVES = 9  # features


def _squashed(values: Tensor) -> Tensor:
    return values.sign() * values.abs().log1p()


class GainFunction(nn.Module):
    """A move's gain is a term for the move as a whole, plus one for each user that it takes."""

    def __init__(self, simulator: Simulator) -> None:
        super().__init__()
        hidden = simulator.settings.training.hidden
        self.of_user = SiteQFunction(simulator, more_inputs=_OF_MOVES)
        layers = nn.Linear(_OF_MOVES, hidden), nn.ReLU(), nn.Linear(hidden, hidden), nn.ReLU()
        self.of_move = nn.Sequential(*layers, nn.Linear(hidden, 1))

    def inputs(self, moves: Candidates, coupling: Tensor) -> list[Tensor]:
        """What `forward` takes. The first feature of a move is its gain by the estimate."""
        flat, members, sizes = moves.fields.states.flatten(0, 1), moves.members, moves.sizes
        link, sites, _ = self.of_user.inputs(flat)
        now, after = moves.throughputs(coupling)
        changes, users = moves.changes(now, after), moves.fields.site_users
        own = (changes * members).sum(3)
        of_moves = [
            _squashed(changes.sum(3)),
            _squashed(own),
            changes.amin(3),
            _squashed(moves.summed(moves.lead_db / 10)),
            ((after + 0.05).log() * members).sum(3) / sizes.clamp(min=1),
            sizes.log1p(),
            users.log1p(),
            users.clamp(max=1),
            (users[..., :1] - sizes).clamp(min=0).log1p(),
        ]
        sites = torch.cat([sites.reshape(*sizes.shape, -1), torch.stack(of_moves, 3)], 3)
        return [link.reshape(*sizes.shape[:2], -1), sites, moves.labels, members > 0]

    def forward(self, link: Tensor, sites: Tensor, labels: Tensor, members: Tensor) -> Tensor:
        scores = self.of_user.scores(link.flatten(0, 1), sites.flatten(0, 1))
        each = torch.cat([0 * scores[:, :1], scores[:, 2:-1] - scores[:, :1]], 1).view_as(labels)
        each = of_everyone(torch.where(each > FORBIDDEN / 2, each, 0), is_site_of(torch, labels))
        squashed = sites[..., -_OF_MOVES]
        estimate = squashed.sign() * (squashed.abs().exp() - 1)
        whole = estimate / 2 + self.of_move(sites[..., -_OF_MOVES:])[..., 0]
        return (each * members).sum(3) + whole * members.any(3)
