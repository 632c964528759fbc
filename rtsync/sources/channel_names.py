"""What a channel's name, unit and declared type say about the signal in it."""

import re
import unicodedata
from typing import NamedTuple

from rtsync.sources.contract import Channel, Role


class Guess(NamedTuple):
    """A likely role. Among channels with one role, the lowest rank is the best."""

    role: Role
    rank: int


def _any_word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


# Every pattern is matched against `words(name)`.
_BOOKKEEPING = _any_word(
    r"n ?seq|seq\w*|count\w*|index|packet|time\w*|status|quality|sqi|confidence|noise|battery"
    r"|trigger|marker\w*|event\w*|annotation\w*|off|contact|valid|flag\w*"
)
_DERIVED = _any_word(
    r"\w*rate|hr|hrv|bpm|brpm|rpm|\w*freq\w*|frecuencia|amplitude|phase|rsa|rmssd|sdnn|st|qt\w?"
    r"|\w{0,3}sys|systol\w*|\w{0,3}dias?|diastol\w*|\w{0,3}mean|map|nbp|ptt|et ?co 2"
    r"|rvt|symmetry|(?:rsp|ppg|[pqst]) (?:peaks|troughs)|[prt] o(?:n|ff)sets"
    r"|чсс|чдд|частота|.*(?:心率|心拍数|呼吸数|呼吸率).*"
)
_OTHER_SIGNAL = _any_word(
    r"eeg|emg|eog|eda|gsr|icg|acc|accel\w*|gyro\w*|pap|cvp|icp|lap|rap|pulmonary|venous|snor\w*"
    r"|blood flow|position"
)
_SATURATION = _any_word(r"s ?[ap] ?o 2|osat|saturation")
_NUMBER_UNITS = re.compile(r"bpm|brpm|rpm|(?:1|b|br|beats?|breaths?)? ?(?:/|per) ?min\w*")
_BEATS = _any_word(
    r"r ?r ?i?|rr ?int\w*|\w*r ?(?:to|2) ?r|ibi|nni?|inter ?beat\w*|heart period|r ?peaks?\w*"
    r"|(?:heart)?beats?|beattimes?|r times?|qrs"
)
_BEAT_NUMBER = _any_word(r"no|nr|num|number|count\w*|type|label|index|bpm|\w*rate|minute|quality")
_ECG = re.compile(r"e[ck]g|ele[ck]tro[ck]ardio|eletrocardio|elettrocardio|э[кk]г|екг|ηκγ|心電|心电")
_LEAD_II = _any_word(r"(?:ml|d)?ii|(?:lead|ableitung|derivation) 2")
_LEAD = re.compile(
    r"(?:lead|ableitung|derivation) \w+( \d)?|(?:ml|d) ?i{1,3}|i{1,3}|a ?v ?[rlf]|m?v(?: [1-9])?"
    r"|(?:mcl|cm|cc) [1-6]|mcl"
)
_BREATH_WORDS = (
    r"resp(?!on)|\brsp\b|breath|atmung|\batem|\badem|andning|\bpust|hengitys|oddech|dychani"
    r"|legzes|solunum|дыхан|呼吸|호흡"
)
# In order of preference. Airflow carries no echo of the heartbeat, and impedance the most.
_BREATHING = (
    (re.compile(r"thermist|thermocouple|air ?flow|nasal|cann?ula|spiro|pneumotach"), 0),
    (re.compile(r"impedan|\bimp\b"), 4),
    (
        re.compile(
            r"belt|gurt|ceinture|\b(?:thor|thora[xck]\w*|chest|abdo?|abdom\w*|rip|pzt|rb)\b"
        ),
        1,
    ),
    (re.compile(_BREATH_WORDS), 2),
    (re.compile(r"\b(?:flow|therm|effort|co 2|capno\w*)\b"), 3),
)
_PPG = re.compile(r"ppg|pleth|pletism|\bbvp\b|фпг|脈波|脉搏波")
_ARTERIAL = _any_word(
    r"abp|art|arteri\w*|aort\w*|bp|ibp|nibp|fi ?ap|re ?bap|blood ?pressure|finger pressure"
    r"|fin[ao](?:pres|meter)|blutdruck|bloeddruk|ад|.*(?:血圧|血压).*"
)
_PULSE = _any_word(r"puls[eo]?|pulse ?wave\w*|pulswelle|pouls|polso|cardiac|пульс")
_BY_DECLARED_TYPE = 10  # a channel's own name counts for more than its stream's type


def words(name: str) -> str:
    """Spell a name one way: `ZephyrECG_1` and `zéphyr ecg 1` both give `zephyr ecg 1`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)", " ", name)
    letters = unicodedata.normalize("NFKD", spaced)
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", plain).casefold()))


def guess(channel: Channel) -> Guess | None:
    """Judge by the label, and by the declared type where the label says nothing."""
    if _NUMBER_UNITS.fullmatch(channel.unit.strip().casefold()):
        return None
    named = guess_from_name(channel.label)
    # `cardiac` is a pulse signal unless its type says otherwise.
    if (named or is_ruled_out(channel)) and words(channel.label) != "cardiac":
        return named
    typed = guess_from_name(channel.kind)
    return Guess(typed.role, typed.rank + _BY_DECLARED_TYPE) if typed else named


def is_ruled_out(channel: Channel) -> bool:
    """Whether the channel is named as a counter, a rate or a signal that we do not use."""
    name = words(channel.label)
    return bool(
        _names_no_waveform(name)
        or _SATURATION.search(name)
        or _NUMBER_UNITS.fullmatch(channel.unit.strip().casefold())
    )


def is_measure(text: str) -> bool:
    """Whether this names a rate or a signal that we do not use."""
    return any(pattern.search(words(text)) for pattern in (_DERIVED, _OTHER_SIGNAL, _SATURATION))


def is_arterial(channel: Channel) -> bool:
    return bool(_ARTERIAL.search(words(f"{channel.label} {channel.kind}")))


def is_vague_pulse(channel: Channel) -> bool:
    """Whether nothing but a word such as `Pulse`, which rates have too, makes it a pulse wave."""
    name = words(channel.label)
    return bool(_PULSE.search(name)) and not (_PPG.search(name) or is_arterial(channel))


def guess_from_name(text: str) -> Guess | None:
    name = words(text)
    if _BEATS.search(name):
        if _BEAT_NUMBER.search(name) or "#" in text:
            return None
        return Guess("beats", 1 if name == "beat" else 0)  # that may only number them
    if _names_no_waveform(name):
        return None
    if _ECG.search(name) and not re.search(_BREATH_WORDS, name):
        return Guess("ecg", 0 if _LEAD_II.search(name) else 1)
    # A lower-case i or v is more often an index or a voltage.
    if _LEAD.fullmatch(name) and text.strip() not in ("i", "v", "mV", "mv"):
        return Guess("ecg", 0 if _LEAD_II.search(name) else 1)
    for pattern, rank in _BREATHING:
        if pattern.search(name):
            return Guess("resp", rank)
    if _PPG.search(name):
        return Guess("pulse", 0)
    if _ARTERIAL.search(name):
        return Guess("pulse", 1)
    if _PULSE.search(name) and not _SATURATION.search(name):
        return Guess("pulse", 2)
    return None


def _names_no_waveform(name: str) -> bool:
    return any(pattern.search(name) for pattern in (_BOOKKEEPING, _DERIVED, _OTHER_SIGNAL))
