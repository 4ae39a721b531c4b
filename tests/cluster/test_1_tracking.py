"""A run's own calls reach a real server, however many parameters and rounds it has."""

from mlflow import MlflowClient

from mmrl.channels.dataset.read import Dataset
from mmrl.runtime.tracking.store import Store


def test_a_run_arrives_whole(services, tmp_path):
    store = Store()
    run = store.begin(store.experiment("ways"), "run", tmp_path, {})
    params = {f"key {number}": "λ" for number in range(250)} | {"name": "canyon"}
    run.describe(params, [Dataset(tmp_path, tmp_path, 1.0, "abc")], with_metrics=True)
    curve = [{"decisions": i, "seconds": i, "score": i / 7, "loss": 1.0} for i in range(600)]
    run.log_metrics({"final": 0.1}, curve)
    (tmp_path / "a file.json").write_text("[1]")
    run.log_file(tmp_path / "a file.json")
    run.end("FINISHED")

    client = MlflowClient()
    found = client.get_run(run.id)
    assert (found.info.status, found.data.params) == ("FINISHED", params)
    assert found.info.end_time >= found.info.start_time
    assert found.data.metrics["final"] == 0.1
    history = client.get_metric_history(run.id, "validation_curve/score")
    assert sorted((one.step, one.value) for one in history) == [(i, i / 7) for i in range(600)]
    (used,) = found.inputs.dataset_inputs
    assert (used.dataset.source_type, used.tags[0].value) == ("local", "training")
    assert [(one.path, one.file_size) for one in client.list_artifacts(run.id)] == [
        ("a file.json", 3)
    ]
