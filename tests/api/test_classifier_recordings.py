import numpy as np
import pytest
import soundfile
from sklearn.model_selection import cross_val_score

from spikeloop import InputError, SpikingClassifier

LABELS = np.array(["down", "up"] * 12)
RAMPS = [np.linspace(-1, 1, 30 + take)[:: 1 if take % 2 else -1] for take in range(24)]


def sweeps(folder):
    for take, ramp in enumerate(RAMPS):
        pitch = np.repeat(0.8 + 0.5 * ramp, 40)
        soundfile.write(folder / f"{take}.wav", 0.5 * np.sin(np.cumsum(pitch)), 8000)
    return [str(folder / f"{take}.wav") for take in range(24)]


FORMS = {
    "sound": ("auto", sweeps),
    "unequal series": ("series", lambda _: RAMPS),
    "rows": ("series", lambda _: np.array([ramp[:30] for ramp in RAMPS])),
    "channels": ("series", lambda _: np.array([[ramp[:30], -ramp[:30]] for ramp in RAMPS])),
    "events": (
        "events",
        lambda _: [
            np.rec.fromarrays(
                [1000 * np.arange(len(ramp)), (4 + 4 * ramp).astype(int)], names="t,x"
            )
            for ramp in RAMPS
        ],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_recordings_are_cross_validated_and_learned_from_in_parts(form, tmp_path):
    kind, make = FORMS[form]
    X = make(tmp_path)
    classifier = SpikingClassifier(16, epochs=20, overrides={"data.kind": kind})
    assert cross_val_score(classifier, X, LABELS, cv=2, error_score="raise").mean() > 0.9
    model = classifier.partial_fit(X[:6], LABELS[:6], classes=["down", "level", "up"]).model_
    assert (model.config.learning.mode, model.samples) == ("replay", 6)
    assert classifier.decision_function(X).shape == (24, 3)


def test_a_series_that_overflows_the_buffer_is_refused():
    classifier = SpikingClassifier(4, epochs=1, overrides={"data.kind": "series"})
    with pytest.raises(InputError, match="overflows the replay buffer"):
        classifier.fit(RAMPS, LABELS).predict([np.sin(np.arange(2000))])


def test_series_of_unequal_length_point_to_their_key():
    with pytest.raises(InputError, match=r"data\.kind"):
        SpikingClassifier().fit([[0.0, 1.0], [0.0, 1.0, 2.0]], [0, 1])
