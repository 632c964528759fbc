"""The streams and sensors in reach, and which of their channels make up the subject."""

import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial

from rtsync.display.start.memory import Pick
from rtsync.display.start.preview import Preview
from rtsync.limits import MIN_RATES
from rtsync.settings import Settings
from rtsync.sources.contract import Channel, Role
from rtsync.sources.registry import find_driver
from rtsync.sources.survey import Offer, Survey, Surveyor

ROLES: tuple[Role, ...] = ("ecg", "beats", "resp", "pulse")
HEART: tuple[Role, ...] = ("ecg", "beats")
POLL = 0.25
MOST_PREVIEWS = 12


@dataclass(frozen=True)
class Lead:
    """One channel in reach."""

    survey: Survey
    offer: Offer
    channel: Channel

    @property
    def pick(self) -> Pick:
        channel = self.channel
        return Pick(source=self.offer.source, origin=channel.origin, number=channel.number)


class Lookout:
    """Asks each driver what is in reach, on a thread of its own, since loading one is slow."""

    def __init__(self, drivers: Sequence[str]) -> None:
        self.leads: Mapping[Pick, Lead] = {}
        self.remarks: Sequence[str] = ()  # a line for each kind of device
        self._stop = threading.Event()
        self.thread = threading.Thread(target=self._work, args=[drivers], daemon=True)
        self.thread.start()

    def stop(self) -> None:
        self._stop.set()

    def _work(self, drivers: Sequence[str]) -> None:
        surveys, failures = list[Survey](), []
        with ExitStack() as cleanup:
            for name in drivers:
                try:
                    if isinstance(driver := find_driver([name]), Surveyor):
                        surveys.append(cleanup.enter_context(closing(driver.survey())))
                except Exception as error:  # the other drivers' devices are still of use
                    failures.append(f"{name}: {error}")
            while not self._stop.is_set():
                self._look(surveys, failures)
                self._stop.wait(POLL)

    def _look(self, surveys: Sequence[Survey], failures: Sequence[str]) -> None:
        leads, remarks = [], []
        for survey in surveys:
            try:
                offers, problem = survey.offers(), survey.problem
            except Exception as error:
                offers, problem = [], str(error)
            leads += [Lead(survey, offer, each) for offer in offers for each in offer.channels]
            found = f"{len(offers)} in reach" if offers else "none so far"
            remarks.append(f"{survey.title}: {problem or found}")
        self.leads, self.remarks = {lead.pick: lead for lead in leads}, [*remarks, *failures]


class Bench:
    """Gives roles to the leads, and previews them. For the window's thread."""

    def __init__(
        self,
        lookout: Lookout,
        remembered: Mapping[Role, Pick],
        settings: Callable[[], Settings | None],
    ) -> None:
        self.lookout, self._remembered, self._settings = lookout, remembered, settings
        self.leads: Mapping[Pick, Lead] = {}
        self.roles: dict[Role, Pick] = {}
        self.previews: dict[Pick, Preview] = {}
        self._chosen: dict[Role, Pick | None] = {}  # the user's word, which outranks any guess
        self._stopping: list[Preview] = []

    def refresh(self) -> None:
        self.leads = self.lookout.leads
        chosen = self._chosen.items()
        self.roles = {role: pick for role, pick in chosen if pick and pick in self.leads}
        for find in (self._remembered.get, self._only_one):
            for role in ROLES:
                settled = {*self._chosen, *self.roles}
                if settled.isdisjoint(_rivals(role)) and (pick := find(role)) and self._free(pick):
                    self.roles[role] = pick

    def role_of(self, pick: Pick) -> Role | None:
        return next((role for role, each in self.roles.items() if each == pick), None)

    def choose(self, pick: Pick, role: Role | None) -> None:
        if former := self.role_of(pick):
            self._chosen[former] = None
        if role:
            self._chosen |= dict.fromkeys(_rivals(role)) | {role: pick}
        self.refresh()

    def labels(self) -> dict[Role, str]:
        """Breathing that is simply not there yet is left open, so that it can join the run."""
        named = {role: f"{pick.origin}/{pick.number}" for role, pick in self.roles.items()}
        passed_over = any(lead.channel.role == "resp" for lead in self.leads.values())
        unused = [role for role in ROLES if role != "resp" or passed_over]
        return dict.fromkeys(unused, "none") | named

    def preview(self, picks: Collection[Pick]) -> None:
        """Keep previews of just these. A sensor is not taken from others unless it has a role."""
        wanted = {}
        for pick in [pick for pick in picks if pick in self.leads][:MOST_PREVIEWS]:
            lead, role = self.leads[pick], self.role_of(pick)
            if role or not lead.survey.exclusive:
                wanted[pick] = role or lead.channel.role or _showable_as(lead.channel)
        for pick, preview in list(self.previews.items()):
            if wanted.get(pick) != preview.role:
                preview.stop()
                self._stopping.append(self.previews.pop(pick))
        self._stopping = [preview for preview in self._stopping if preview.thread.is_alive()]
        for pick in wanted.keys() - self.previews.keys():
            lead, role = self.leads[pick], wanted[pick]
            opener = partial(lead.survey.preview, lead.channel, role)
            self.previews[pick] = Preview(opener, role, self._settings)

    def release(self) -> list[threading.Thread]:
        """End the previews. The devices are free once the threads returned have ended."""
        self.preview(())
        return [preview.thread for preview in self._stopping]

    def _free(self, pick: Pick) -> bool:
        return pick in self.leads and pick not in self.roles.values()

    def _only_one(self, role: Role) -> Pick | None:
        """Several devices with the same signal could be several people."""
        leads = self.leads.values()
        suited = [lead for lead in leads if lead.channel.role == role]
        if not suited or (role == "beats" and any(lead.channel.role == "ecg" for lead in leads)):
            return None
        straps = [e for e in leads if e.survey.exclusive and e.channel.role in _rivals(role)]
        devices = {(lead.offer.source, lead.channel.origin) for lead in (*suited, *straps)}
        return suited[0].pick if len(devices) == 1 else None


def _rivals(role: Role) -> tuple[Role, ...]:
    return HEART if role in HEART else (role,)


def _showable_as(channel: Channel) -> Role:
    return "ecg" if (channel.rate or 0) >= MIN_RATES["ecg"] else "resp"
