"""From the firmware to a logic unit and back, with no standby to hide a loss."""

from collections import defaultdict

from support.application_rig import ApplicationRig
from support.cloud import V1, cloud_site, logic_data, order
from support.contract import ApplicationContract, Permission
from vitalio.apps.cloud.cluster.logic import Logic
from vitalio.apps.cloud.cluster.worker import Worker
from vitalio.apps.cloud.links import UnitLinks
from vitalio.apps.cloud.messages import RouteRequest
from vitalio.apps.cloud.terminal import Terminal


class CloudRig(ApplicationRig):
    def __init__(self):
        super().__init__(cloud_site())
        self.rig, site, random = self, self.site, self.random.randbytes
        self._inboxes = defaultdict(list)
        self._client = self.start_program("cloud")
        self._terminal = Terminal(site.timing, site.file.outputs, 0, "run", self.now)
        self._links = UnitLinks(site, {"u1": self.keys["u1"]}, random)
        self._worker = Worker(site, "u1", self.keys["u1"], order(), random)
        # The restart locks are not what is tested here, and take long to wait for.
        data = logic_data(site)
        settings = data.settings.model_copy(update={"restart_ms": 1})
        self._worker.library = {V1: Logic(data.model_copy(update={"settings": settings}))}
        self.add_loop("cloud", self._serve, every_ms=20)
        self.add_loop("u1", self._compute, every_ms=site.timing.cycle_ms)
        self.work("line", True)

    def _serve(self, now):
        terminal, frames = self._terminal, self._inboxes.pop("cloud", [])
        if now % 400 == 0:
            terminal.ask(RouteRequest(action="set", route="down-line"), id)
        self._links.serve(terminal, frames, lambda: self.read_all(self._client), now)
        self.demand(self._client, terminal.demands, terminal.demands_until - now, terminal.demands)
        for _, frame in self._links.take_frames():
            self._send("cloud", "u1", frame)

    def _compute(self, now):
        self._send("u1", "cloud", self._worker.turn(self._inboxes.pop("u1", []), now))

    def _reach_programs(self, client, frame):
        self._inboxes[client].append(frame)
        super()._reach_programs(client, frame)


class TestCloud(ApplicationContract):
    PERMISSIONS = (
        Permission(
            "the signal is clear",
            is_given=lambda scene: scene.rig.is_picked("down"),
            links={
                ("a", "verifier"): 1030,
                ("b", "verifier"): 1030,
                ("cloud", "verifier"): 1030,
                ("u1", "cloud"): 1030,
            },
            loops={"cloud": 1030, "u1": 1030},
        ),
    )

    def make_scene(self):
        return CloudRig()
