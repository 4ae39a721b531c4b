"""Our learners beside stock RLlib and Stable-Baselines3 on `munich`, each on one core.

Every clock includes building the learner, its first guess and its validations, of which a peer has
as many as our learner. Each run follows a short one that loads the libraries.
"""

from statistics import mean

from benchmarks.shared import bare
from benchmarks.shared.timing import in_processes
from benchmarks.speed.learning import peer
from mmrl.channels.dataset.build import build_dataset
from mmrl.methods.lookup import baseline
from mmrl.settings.load import changed, load_settings
from mmrl.simulation.suite import open_split
from mmrl.training.evaluation.play import play

SHARES = 0.9, 0.97, 0.99, 1.0  # of the score of planned-site
LSTM = {"model_config": {"use_lstm": True, "lstm_cell_size": 64, "max_seq_len": 8}}
LIKE_OURS = {"num_envs_per_env_runner": 256, "train_batch_size_per_learner": 8192}
LIKE_OURS |= {"minibatch_size": 1024, "num_epochs": 2, "use_kl_loss": False}
# Each has its algorithm, its parameters and its seeds. The stock ones go in rounds of one batch.
OURS = {
    "dqn": ("dqn", {}, 3),
    "ppo": ("ppo", {}, 3),
    "ppo, LSTM": ("ppo", LSTM, 1),
    "rllib:PPO": ("rllib:PPO", {}, 1),
    "rllib:PPO, LSTM": ("rllib:PPO", LSTM, 1),
    "rllib:PPO, our batches": ("rllib:PPO", LIKE_OURS, 1),
}
# Whether each starts from the radio map, and its step size: for the DQN the best in `learning`.
PEERS = {"stable_baselines3": (True, 6e-3), "stable_baselines3_ppo": (False, 2e-3)}
LIMIT_S, STOCK_S = 20, 8


def run(settings, dataset, name, seed):
    if name in PEERS:
        warm, rate = PEERS[name]
        return peer(settings, dataset, LIMIT_S, name, warm, seed, rate, times_all=True)
    algorithm, params, _ = OURS[name]
    settings = changed(settings, {"training.algorithm": algorithm, "training.params": params})
    small = {"training.params.train_batch_size_per_learner": 1024} if "rllib" in name else {}
    bare.train(changed(settings, {"training.decisions": 1000, **small}), dataset, 0, 0)
    if "rllib" not in name:
        return bare.train(settings, dataset, seed, LIMIT_S)
    endless = {"training.decisions": 1000 * 4000, "training.rounds": 1000}
    return bare.train(changed(settings, endless), dataset, seed, STOCK_S)


def measure():
    dataset = build_dataset(settings := load_settings("munich"))
    validation = open_split(settings, dataset, "validation")
    rule = play(validation, baseline("planned-site", validation))["score"].mean()
    seeds = {name: one[2] for name, one in OURS.items()} | dict.fromkeys(PEERS, 3)
    calls = [(settings, dataset, name, seed) for name in seeds for seed in range(seeds[name])]
    curves = iter(in_processes(run, calls))

    def first(curve, share):
        return next((one["seconds"] for one in curve if one["score"] >= share * rule), None)

    learners = {}
    for name, count in seeds.items():
        some = [next(curves) for _ in range(count)]
        learners[name] = {
            "steps_per_s": mean(one[-1]["decisions"] / one[-1]["seconds"] for one in some),
            "seconds_to": {share: [first(one, share) for one in some] for share in SHARES},
            "best": [max(point["score"] for point in one) for one in some],
        }
    return {"planned_site": rule, "learners": learners}
