"""The story of `loop`, on a virtual clock."""

from support.loop_scene import LoopScene
from vitalio_tools.railways.station_kit.loop_story import Story
from vitalio_tools.templates import create_site
from vitalio_tools.virtual.demo.stage import PATIENCE_S


class ClockedStage(LoopScene):
    def remark(self, text):
        print(self.rig.now, text)

    def pause(self, seconds):
        self.rig.run_until(lambda: False, int(seconds * 1000))

    def wait_for(self, what, condition):
        give_up_at = self.rig.now + PATIENCE_S * 1000
        while not condition():
            assert self.rig.now < give_up_at, (what, self.events[-5:])
            self.pause(0.1)

    def look(self):
        return self.status

    def ask(self, action, **names):
        return super().ask(action, user="demo", **names)


def test_trains_cross_an_engine_runs_round_and_a_failure_is_worked_round(tmp_path):
    stage = ClockedStage(create_site(tmp_path / "site", "loop"))
    Story(stage, stage, stage.order, stage.place).play()
    assert stage.rig.now < 75_000
    stage.until(lambda: "coaches-loop" not in stage.traffic.ground.trains)
    assert {name: stage.place(name) for name in stage.traffic.ground.trains} == {
        "train2": "loop",
        "train3": "main",
    }
    releases = [event.state for event in stage.events if event.kind == "release"]
    assert releases == ["asked", "confirmed", "done", "lapsed"]
