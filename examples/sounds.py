"""Write whistles as WAV files, for docs/sound-tutorial.md.

All four classes pass through the same pitches, so only their order in time tells them apart.
`whistles/` is one whistler. `newcomer/` is another, whose pitch is higher.
"""

import argparse
from pathlib import Path

import numpy as np
import soundfile

RATE_HZ = 16_000
# The pitch, in octaves above the lowest, at evenly spaced moments.
TUNES = {"rise": (0, 1), "fall": (1, 0), "hill": (0, 1, 0), "valley": (1, 0, 1)}
# Each folder's recordings of each class, and the range of their lowest pitch in Hz.
FOLDERS = {
    "whistles": (40, (400, 700)),
    "newcomer/train": (5, (800, 1000)),
    "newcomer/test": (10, (800, 1000)),
}


def whistle(tune: tuple[int, ...], low_hz: float, random: np.random.RandomState) -> np.ndarray:
    """0.15 to 0.3 s of a gliding tone, with hiss, and a pause on either side."""
    time = np.linspace(0, 1, int(random.uniform(0.15, 0.3) * RATE_HZ))
    pitch_hz = low_hz * 2 ** np.interp(time, np.linspace(0, 1, len(tune)), tune)
    fade = np.minimum(20 * np.minimum(time, 1 - time), 1)
    tone = np.sin(2 * np.pi * np.cumsum(pitch_hz) / RATE_HZ)
    sound = fade * (tone + random.normal(0, 0.05, len(time)))
    return random.uniform(0.2, 0.7) * np.pad(sound, random.randint(0, RATE_HZ // 20, 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder to write into")
    out, random = parser.parse_args().out, np.random.RandomState(0)
    for name, (count, pitches_hz) in FOLDERS.items():
        for label, tune in TUNES.items():
            (folder := out / name / label).mkdir(parents=True, exist_ok=True)
            for take in range(count):
                sound = whistle(tune, random.uniform(*pitches_hz), random)
                soundfile.write(folder / f"{take:02}.wav", sound, RATE_HZ)
        print(f"{(out / name).as_posix()}: {count} recordings each of {', '.join(TUNES)}")


if __name__ == "__main__":
    main()
