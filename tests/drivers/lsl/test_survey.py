import numpy as np

from rtsync_drivers.lsl import LslDriver
from tests.support import wait_until


def test_what_is_previewed_is_what_opens_even_among_namesakes(lab):
    survey = LslDriver().survey()
    lab.callback(survey.close)
    lab.device("Cues", "Markers", 0, [""], form="string")
    for source_id, level in ("left", 1), ("right", 2):
        lab.device("Amp", "", 100, ["ECG", ""], source_id=source_id).run(
            lambda t, k=level: 0 * t + k
        )
    _, offer = wait_until(lambda: len(offers := survey.offers()) == 2 and offers)
    assert (offer.source, [c.role for c in offer.channels]) == ("lsl:right", ["ecg", None])
    preview = survey.preview(offer.channels[1], "resp")
    lab.callback(preview.close)
    assert wait_until(lambda: 2 in preview.read(0).samples["resp"])
    reader = lab.open(offer.source, resp=f"{offer.channels[1].origin}/2")
    reader.until(lambda: np.isfinite(reader.signal("resp")).any())
    assert np.nanmax(reader.signal("resp")) == 2
