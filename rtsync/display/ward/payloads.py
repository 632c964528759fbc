"""The parts of the events that a ward uses, checked: anyone on a broker can publish anything."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from rtsync.outputs.contract import Message

LARGEST = 65_536  # bytes

Number = Annotated[float, Field(ge=-1e10, le=1e10)]
Count = Annotated[int, Field(ge=1, le=1000)]
Word = Annotated[str, Field(max_length=64)]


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


class _Event(_Part):
    v: Literal[1]
    t: Number
    run: Word | None = None


class _Status(_Event):
    type: Literal["status"]
    heart_rate: Number | None = None
    breath_rate: Number | None = None
    ratio: Number | None = None
    methods: Annotated[dict[Word, _Reading | None], Field(max_length=16)] = {}
    episodes: Annotated[list[_OpenEpisode], Field(max_length=256)] = []
    quality: Annotated[dict[Word, Word], Field(max_length=8)] = {}


class _Episode(_Event, _OpenEpisode):
    type: Literal["episode"]
    method: Literal["synchrogram", "lambda", "slow_wave"]
    end: Number | None = None
    index: Number | None = None


class _Significance(_Event):
    type: Literal["significance"]
    method: Literal["synchrogram", "lambda", "slow_wave"]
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
    "significance": _Significance,
    "marker": _Marker,
}


def read_event(kind: str, payload: bytes) -> Message | None:
    """None if the payload is no event of that type."""
    if len(payload) > LARGEST:
        return None
    try:
        return MODELS[kind].model_validate_json(payload).model_dump()
    except ValidationError:
        return None
