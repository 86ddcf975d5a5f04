"""Two trains cross, an engine runs round, and a track circuit fails and is worked round."""

from collections.abc import Callable
from typing import Any, Protocol

from vitalio import InputError, RefusedError
from vitalio.apps.station.signaller import Signaller
from vitalio_tools.virtual.demo.stage import Stage

_ASK_AGAIN_S, _STEADY_S = 0.25, 1.5
_CONFIRMED = "timing", "done"


class Teller(Protocol):
    """A `Stage`, or its like on a virtual clock."""

    def remark(self, text: str) -> None: ...

    def pause(self, seconds: float) -> None: ...

    def wait_for(self, what: str, condition: Callable[[], object]) -> object: ...


class Box(Protocol):
    """A `Signaller`, or its like."""

    def look(self) -> dict[str, Any] | None: ...

    def ask(self, action: str, **names: str) -> str | None: ...


def tell(stage: Stage) -> None:
    def place(vehicle: str) -> object:
        return stage.script.latest.get(("vehicle", vehicle), {}).get("reason")

    # Not for longer than the story, so that `vitalio route` can be used afterwards.
    with Signaller(stage.site, "station", broker=stage.broker, user="demo") as signaller:
        Story(stage, signaller, stage.simulator("station").obey, place).play()


class Story:
    """`order` takes a line for the simulator, and `place` names the sections under a vehicle."""

    def __init__(
        self,
        stage: Teller,
        box: Box,
        order: Callable[[str], object],
        place: Callable[[str], object],
    ) -> None:
        self._stage, self._box, self._order, self._place = stage, box, order, place

    def play(self) -> None:
        stage = self._stage
        stage.remark("The interlocking starts. Until every track is proved, all counts as locked.")
        stage.wait_for("the interlocking", self._box.look)
        stage.wait_for("the start", lambda: (s := self._box.look()) and not s["restart_locked"])
        self._cross()
        self._run_round()
        self._work_round_a_failure()

    def _cross(self) -> None:
        say = self._stage.remark
        say("Trains near from both ends. w-main is set, with an overlap over the far points.")
        self._order("train home-w")
        self._order("train home-e")
        self._signal("w-main", "train1", "west")

        say("e-loop is refused: the first train might overrun into its path.")
        self._be_refused("e-loop")
        self._await("train1", "main")

        say("That train has had time to stop, so its overlap goes free and the second runs in.")
        self._signal("e-loop", "train2", "east")
        self._await("train2", "loop")

    def _run_round(self) -> None:
        say = self._stage.remark
        say("They have crossed. One goes on, and the engine of the other leaves its coaches.")
        self._stage.wait_for("train2 to stand", self._is_uncoupled)
        self._insist("loop-west")
        self._insist("main-east")
        self._signal("loop-west", "train2", "loop")
        self._signal("main-east", "train1", "main")
        self._await("train2", "west")
        self._await("train1", "east")
        # Until it has been steady there, the interlocking would doubt that it had arrived.
        self._stage.pause(_STEADY_S)
        self._order("lift east")

        say("The points stay locked for 10 s, in case the train is whole and has lost its shunt.")
        self._insist("call-main")

        say("A calling-on signal clears once the engine has stood at it. It runs back by the main.")
        self._signal("call-main", "train2", "west")
        self._insist("main-east")
        self._await("train2", "main")
        self._signal("main-east", "train2", "main")

    def _work_round_a_failure(self) -> None:
        say = self._stage.remark
        say("A third train nears, and the track circuit over P1 fails. No route leads in.")
        self._order("train home-w")
        # While the engine is next door, a failure would read as a part of it, and hold `main`.
        self._await("train2", "east")
        self._order("fail wp")

        say("Meanwhile the engine is shunted on to its coaches, at sight.")
        self._insist("shunt-loop")
        self._be_refused("call-main")

        say("wp is seen empty, and its release is asked for and confirmed. A timer runs.")
        self._stage.wait_for("the confirmation", lambda: self._release_wp() in _CONFIRMED)
        self._stage.wait_for("the release", lambda: self._release_wp() == "done")

        say("The release is good for one move, so the third train is called in.")
        self._insist("call-main")
        self._signal("shunt-loop", "train2", "east")
        self._signal("call-main", "train3", "west")
        self._await("train2", "loop")
        self._await("train3", "main")

        say("wp is mended. Where a move could not be seen, the panel asks for a person's word.")
        self._order("repair wp")

    def _is_uncoupled(self) -> bool:
        try:
            self._order("uncouple loop")
        except InputError:
            return False
        return True

    def _release_wp(self) -> str | None:
        """A release is abandoned if a track circuit nearby changes, and is then asked for again."""
        if (state := self._box.look()) is None:
            return None
        if "wp" in state["working"]["failed"]:
            return "done"
        step = next((str(each["state"]) for each in state["working"]["releases"]), None)
        if step != "timing":
            if step or self._box.ask("release", section="wp") is None:
                self._box.ask("confirm", section="wp")
            self._stage.pause(_ASK_AGAIN_S)
        return step

    def _signal(self, route: str, train: str, berth: str) -> None:
        """Until the train moves. A busy computer can drop a signal safely: then ask again."""

        def has_left() -> bool:
            if self._place(train) not in (None, berth):
                return True
            state = self._box.look()
            if state and state["routes"].get(route, {}).get("phase") in (None, "held"):
                self._box.ask("set", route=route)
                self._stage.pause(_ASK_AGAIN_S)
            return False

        self._stage.wait_for(f"{train} to take {route}", has_left)

    def _insist(self, route: str) -> None:
        def is_accepted() -> bool:
            if refusal := self._box.ask("set", route=route):
                self._stage.pause(_ASK_AGAIN_S)
            return not refusal

        self._stage.wait_for(f"{route} to be accepted", is_accepted)

    def _await(self, train: str, section: str) -> None:
        self._stage.wait_for(f"{train} in {section}", lambda: self._place(train) == section)

    def _be_refused(self, route: str) -> None:
        if self._box.ask("set", route=route) is None:
            raise RefusedError(f"the demo expected {route} to be refused.")
