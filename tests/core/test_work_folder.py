"""The folder beside a results file stays only if it holds something."""

import pytest

import beamsmith


class Solver(beamsmith.Problem):
    """Asks for its workspace, and may leave a log there."""

    name = "solver"
    logs: bool = False

    def variables(self):
        return [beamsmith.Real("x", 0, 1)]

    def goal(self):
        return beamsmith.Goal(minimise="y")

    def evaluate_one(self, design):
        log = self.workspace / "solver.log"
        if self.logs:
            log.write_text("solved")
        return {"y": design["x"]}


@pytest.mark.parametrize("logs", [False, True])
def test_only_an_empty_workspace_is_removed(tmp_path, logs):
    beamsmith.run(Solver(logs=logs), tmp_path / "out.h5", optimisers="random", evaluations=3)
    assert (tmp_path / "out.h5.work").exists() == logs
    assert len(list(tmp_path.rglob("solver.log"))) == logs
