"""The inputs of one call, and whether they can be right."""

import torch
from torch import Tensor

from mmrl.export.controller.arrays import count_in, padded, within
from mmrl.export.controller.contract import (
    MOST_ID,
    MOST_RSRP_DBM,
    NONE,
    SINR_DB,
    Contract,
    Refusal,
)
from mmrl.settings.rsrp import noise_dbm
from mmrl.simulation.slot.records import HEARD_DB
from mmrl.simulation.state import CONNECTED, RECOVERING, SNR_FLOOR_DB

_RANGES = {
    "beam_ids": (0, MOST_ID),
    "azimuth_deg": (-90, 90),
    "elevation_deg": (-90, 90),
    "tracked": (0, 1),
    "location": (0, MOST_ID),
    "phase": (CONNECTED, RECOVERING),
    "speed_m_s": (0, 1000),
    "t310_ms": (0, 10**8),
    "recovered": (0, 1),
}


class Call:
    """An input that the controller lacks reads as zeros. A cell's key is its id plus 1, so that 0
    stands for no cell, in the memory too."""

    def __init__(self, contract: Contract, inputs: dict[str, Tensor]) -> None:
        self._contract, self._given = contract, {name: x.double() for name, x in inputs.items()}
        self._is_listed = self._has_entry("cell_ids")
        self.keys = torch.where(self._is_listed, self._by_cell("cell_ids") + 1, 0)
        self.serving = self["serving_id"] + 1
        self.is_under_way = within(self["phase"], CONNECTED + 1, RECOVERING - 1)
        self.target = torch.where(self.is_under_way, self._keys("target_id", 1), 0)
        self.prepared, self.users = self._keys("prepared_ids", 0), self._keys("user_cell_ids", 0)

        level_db = self._by_cell(contract.level_input) - (noise_dbm(contract.settings) or 0)
        self.is_heard = self._is_listed & (level_db >= HEARD_DB)
        # To see that a beam has changed, its number does as well as its azimuth.
        has_numbers = "beam_ids" in inputs
        azimuth = self._by_cell("beam_ids") + 1 if has_numbers else self._by_cell("azimuth_deg")
        measured = torch.stack([level_db, azimuth, self._by_cell("elevation_deg")], 1)
        self.measured = torch.where(self.is_heard[:, None], measured, 0)
        self.sinr_db = self["sinr_db"].clamp(min=SNR_FLOOR_DB)
        self.last_sinr_db = self["last_sinr_db"].clamp(min=SNR_FLOOR_DB)

    def __getitem__(self, name: str) -> Tensor:
        return self._given.get(name, torch.zeros(1, dtype=torch.float64))

    def _keys(self, name: str, length: int) -> Tensor:
        return self[name] + 1 if name in self._given else self[name].new_zeros(length)

    def _by_cell(self, name: str) -> Tensor:
        return padded(self[name], self._contract.longest_list)

    def _has_entry(self, name: str, more: int = 0) -> Tensor:
        ones = torch.ones_like(self[name]) * float(name in self._given)
        return padded(ones, self._contract.longest_list + more) > 0

    def faults(self, remembered: Tensor) -> dict[Refusal, Tensor]:
        """Each is true somewhere if the call has that fault. `remembered` are keys."""
        contract, keys, is_listed = self._contract, self.keys, self._is_listed
        entries = self._has_entry("cell_ids", 1)
        lists = [name for name, port in contract.inputs.items() if port.length == "cells"]
        is_wrong_id = [is_listed & self._is_no_cell(keys), self._is_no_cell(self.serving)]
        is_wrong_id += [self._is_no_cell(self.prepared), self._is_no_cell(self.users)]
        if "target_id" in self._given:
            is_wrong_id += [self.is_under_way & self._is_no_cell(self.target)]
            is_wrong_id += [(self["target_id"] != NONE) & self._is_no_cell(self["target_id"] + 1)]
        pinned, levels = torch.cat([self.serving, self.target]), self._by_cell(contract.level_input)
        is_level = levels <= MOST_RSRP_DBM if "rsrp_dbm" in self._given else _is_sinr(levels)
        return {
            Refusal.LENGTHS: torch.cat(
                [entries[-1:], *(self._has_entry(name, 1) != entries for name in lists)]
            ),
            Refusal.IDS: (keys > 0) & (count_in(keys, keys) > 1),
            Refusal.UNKNOWN_CELL: torch.cat(is_wrong_id),
            Refusal.UNKNOWN_SERVING: (pinned > 0)
            & (count_in(pinned, torch.cat([keys, remembered])) == 0),
            Refusal.LEVELS: is_listed & ~is_level,
            Refusal.SINR: ~_is_sinr(torch.cat([self["sinr_db"], self["last_sinr_db"]])),
            Refusal.RANGE: torch.cat([~within(self[name], *_RANGES[name]) for name in _RANGES]),
        }

    def _is_no_cell(self, keys: Tensor) -> Tensor:
        return ~within(keys - 1, *self._contract.id_range)


def _is_sinr(values_db: Tensor) -> Tensor:
    return within(values_db, *SINR_DB) | (values_db == -torch.inf)
