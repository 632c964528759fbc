"""The parts of the events that a ward uses, checked: anyone on a broker can publish anything."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from rtsync.methods import BY_NAME
from rtsync.outputs.contract import Message

LARGEST = 65_536  # bytes

Number = Annotated[float, Field(ge=-1e10, le=1e10)]
Count = Annotated[int, Field(ge=1, le=1000)]
Word = Annotated[str, Field(max_length=64)]
Verdict = Literal["beyond_chance", "could_be_chance", "cannot_tell"]


def _known(method: str) -> str:
    if method not in BY_NAME:
        raise ValueError("unknown method")
    return method


KnownMethod = Annotated[str, AfterValidator(_known)]


class _Part(BaseModel):
    """Unknown fields pass, so that a newer monitor can add some."""

    model_config = ConfigDict(allow_inf_nan=False)


class _Reading(_Part):
    n: Count | None = None
    m: Count | None = None
    index: Number | None = None


class _OpenEpisode(_Part):
    id: int
    method: Word
    stage: Literal["candidate", "dismissed", "confirmed", "ended"]
    n: Count
    m: Count
    start: Number
    verdict: Verdict | None = None


class _Event(_Part):
    v: Literal[1]
    t: Number
    run: Word | None = None


class _Status(_Event):
    type: Literal["status"]
    heart_rate: Number | None = None
    breath_rate: Number | None = None
    rsa: Number | None = None
    rmssd: Number | None = None
    awaited: Annotated[list[Word], Field(max_length=8)] = []
    beats_from: Word | None = None
    methods: Annotated[dict[Word, _Reading | None], Field(max_length=16)] = {}
    episodes: Annotated[list[_OpenEpisode], Field(max_length=256)] = []
    quality: Annotated[dict[Word, Word], Field(max_length=8)] = {}


class _Episode(_Event, _OpenEpisode):
    type: Literal["episode"]
    method: KnownMethod
    end: Number | None = None
    index: Number | None = None


class _Verdict(_Event):
    type: Literal["verdict"]
    id: int
    method: KnownMethod
    verdict: Verdict
    p: Number | None = None
    note: str | None = None
    alert: bool = False


class _Direction(_Part):
    strength: Number | None = None
    recent: Number | None = None
    p: Number | None = None
    note: str | None = None


class _Coupling(_Event):
    type: Literal["coupling"]
    window: Number
    breath_to_heart: _Direction


class _Significance(_Event):
    type: Literal["significance"]
    method: KnownMethod
    percent: Number | None = None
    chance: Number | None = None
    p: Number | None = None
    note: str | None = None
    window: Number = 600


class _Marker(_Event):
    type: Literal["marker"]
    label: str
    duration: Number | None = None


MODELS: dict[str, type[_Event]] = {
    "status": _Status,
    "episode": _Episode,
    "verdict": _Verdict,
    "alert": _Verdict,
    "coupling": _Coupling,
    "significance": _Significance,
    "marker": _Marker,
}


def read_event(kind: str, payload: bytes) -> Message | None:
    """None if the payload is no event of that type."""
    if len(payload) > LARGEST:
        return None
    try:
        event = MODELS[kind].model_validate_json(payload)
    except ValidationError:
        return None
    # An older monitor has no such fields, which is not the same as having no value yet.
    return event.model_dump(exclude={"rsa", "rmssd"} - event.model_fields_set)
