import sqlite3
from contextlib import closing

import pytest

import mmrl
from mmrl.runtime.storage.locks import locked
from mmrl.runtime.tracking.run import TrackedRun
from mmrl.runtime.tracking.store import Store


def test_only_runs_whose_owner_died_are_closed(home):
    store = Store()
    experiment, owner = store.experiment("orphans"), home / "policies" / "owner"
    foreign = store.client.create_run(experiment).info.run_id
    with locked(owner):
        ours = store.begin(experiment, "run", owner, {}).id
        assert Store().client.get_run(ours).info.status == "RUNNING"
    client = Store().client
    assert [client.get_run(one).info.status for one in (ours, foreign)] == ["KILLED", "RUNNING"]
    store.client.set_terminated(foreign)


def test_an_unreachable_server_is_refused_without_its_password(monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://user:hunter2@127.0.0.1:1")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with pytest.raises(mmrl.UserError, match="MLFLOW_TRACKING_URI") as refusal:
        Store()
    assert "hunter2" not in str(refusal.value)


def test_a_moved_home_keeps_its_artifacts(tmp_path, monkeypatch):
    monkeypatch.setenv("MMRL_HOME", str(tmp_path / "old home"))
    store = Store()
    before = store.client.create_run(store.experiment("moved")).info.run_id
    store.client.log_text(before, "kept", "a.txt")
    monkeypatch.setenv("MMRL_HOME", str((tmp_path / "old home").rename(tmp_path / "new")))
    store = Store()
    after = store.client.create_run(store.experiment("moved")).info.run_id
    store.client.log_text(after, "new", "a.txt")
    assert [len(store.client.list_artifacts(run)) for run in (before, after)] == [1, 1]
    assert not (tmp_path / "old home").exists()


def test_parameters_that_were_cut_off_are_completed(home, monkeypatch):
    store, params = Store(), {"name": "cut", **{f"key.{i}": str(i) for i in range(150)}}
    run, log_batch = store.begin(store.experiment("cut"), "run", home, {}), store.client.log_batch
    with monkeypatch.context() as killed:
        killed.setattr(
            store.client, "log_batch", lambda id, _, params: log_batch(id, (), params[:100])
        )
        run.describe(params, [])
    TrackedRun(store.client, store.client.get_run(run.id)).describe(params, [])
    assert store.client.get_run(run.id).data.params.keys() == params.keys()
    run.end("FINISHED")


def test_a_store_of_a_newer_mlflow_names_the_cure(mlflow_client, home, tmp_path, monkeypatch):
    with (
        closing(sqlite3.connect(home / "mlflow.db")) as ours,
        closing(sqlite3.connect(tmp_path / "mlflow.db")) as copy,
    ):
        ours.backup(copy)
        copy.execute("UPDATE alembic_version SET version_num = 'ffffffffffff'")
        copy.commit()
    monkeypatch.setenv("MMRL_HOME", str(tmp_path))
    with pytest.raises(mmrl.UserError, match="pip install --upgrade mlflow"):
        Store()


def test_runs_are_found_among_over_a_thousand_experiments(tmp_path, monkeypatch):
    monkeypatch.setenv("MMRL_HOME", str(tmp_path))
    store = Store()
    run = store.begin(store.experiment("ours"), "older", tmp_path / "elsewhere", {"mark": "x"})
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as database, database:
        database.executemany(
            "INSERT INTO experiments (name, artifact_location, lifecycle_stage, creation_time) "
            "VALUES (?, 'none', 'active', 9e15)",
            [(f"theirs-{number}",) for number in range(1100)],
        )
    store = Store()
    assert [one.info.run_id for one in store.runs(store.experiments, "tags.mark = 'x'")] == [run.id]
