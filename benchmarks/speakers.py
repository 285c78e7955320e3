"""What learning on chip recovers when a spoken-digit core meets a new speaker.

Each speaker of the Free Spoken Digit Dataset is left out of a training in turn. The core, in the
RTL, then learns from a few of his recordings. Prints the tables of docs/adapting.md, draws its
plot, and exits with status 1 if the RTL's weights differ from the fast engine's.
"""

import argparse
import itertools
import shutil
import tempfile
from collections.abc import Container, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from markdown_table import header, row
from matplotlib import rc_context

import spikeloop
from spikeloop.report.figures import colour, subplots

# Each speaker says each digit 50 times. The data set's own test part is takes 0 to 4.
TEST, TRAINING, VALIDATION = range(5), range(5, 42), range(42, 50)
AMOUNTS = (1, 2, 5, 10)  # takes to adapt on, the first of TRAINING
UNUSED = (*TEST, *TRAINING[max(AMOUNTS) :])
BUFFER_STEPS = 512  # one that is fitted without Theo is too short for two of his recordings

EngineName = Literal["rtl", "fixed"]


class Recipe(NamedTuple):
    passes: int
    output_rate: float  # as a multiple of the training's first rate
    hidden_rate: float


RECIPE = Recipe(10, 1, 1)
LEARNING_OFF = Recipe(1, 0, 0)
CANDIDATES = [
    Recipe(passes, *rates)
    for passes, rates in itertools.product(
        (1, 3, 5, 10), ((0.25, 0.25), (0.5, 0.5), (1, 1), (2, 2), (1, 0), (0, 1))
    )
]


class Recording(NamedTuple):
    path: Path
    digit: int
    speaker: str
    take: int


def find_recordings(folder: Path) -> list[Recording]:
    """Files are named as `7_jackson_32.wav`."""
    named = ((path, path.stem.split("_")) for path in folder.rglob("[0-9]_*_*.wav"))
    found = [Recording(path, int(digit), name, int(take)) for path, (digit, name, take) in named]
    return sorted(found, key=lambda each: each[1:])


def chosen(recordings: Sequence[Recording], takes: Container[int]) -> tuple[list[Path], list[int]]:
    """Paths and labels, as `learn` and `score` take them."""
    kept = [each for each in recordings if each.take in takes]
    return [each.path for each in kept], [each.digit for each in kept]


def trained(recordings: Sequence[Recording], seed: int, checkpoint: Path) -> Path:
    with tempfile.TemporaryDirectory() as folder:
        for part, takes in (("train", TRAINING), ("validation", VALIDATION), ("test", TEST)):
            for path, digit in zip(*chosen(recordings, takes), strict=True):
                (place := Path(folder, part, str(digit))).mkdir(parents=True, exist_ok=True)
                shutil.copy(path, place)
        overrides = {"seed": seed, "encoding.steps": BUFFER_STEPS}
        return spikeloop.train(data=folder, overrides=overrides).save(checkpoint)


class Newcomer(NamedTuple):
    """A speaker, and the network that was trained on the others."""

    name: str
    own: list[Recording]
    others: list[Recording]
    checkpoint: Path

    def adapted(self, takes: int, recipe: Recipe, engine: EngineName) -> spikeloop.Model:
        model = spikeloop.load(self.checkpoint)
        rates = {
            "learning.rate": recipe.output_rate * model.config.learning.rate,
            "learning.hidden_rate": recipe.hidden_rate * model.config.learning.hidden_rate,
        }
        words = chosen(self.own, TRAINING[:takes])
        return model.learn(*words, epochs=recipe.passes, overrides=rates, engine=engine)

    def scores(
        self, model: spikeloop.Model, own: Container[int], others: Container[int]
    ) -> tuple[float, float]:
        return model.score(*chosen(self.own, own)), model.score(*chosen(self.others, others))


def newcomers(
    recordings: Sequence[Recording], seed: int, folder: Path, reuse: bool
) -> list[Newcomer]:
    found = []
    for name in sorted({each.speaker for each in recordings}):
        own = [each for each in recordings if each.speaker == name]
        others = [each for each in recordings if each.speaker != name]
        checkpoint = folder / f"without-{name}-seed-{seed}.npz"
        if not (reuse and checkpoint.exists()):
            trained(others, seed, checkpoint)
        found.append(Newcomer(name, own, others, checkpoint))
    return found


def spread(values: np.ndarray) -> str:
    return f"{100 * values.mean():.1f} ± {100 * values.std(ddof=1):.1f}"


def tune(speakers: Sequence[Newcomer]) -> None:
    """Five takes, with the fast engine, scored on the validation takes alone."""
    header("Passes", "Output rate", "Hidden rate", "New speaker", "The other five")
    for recipe in CANDIDATES:
        scores = [
            each.scores(each.adapted(5, recipe, "fixed"), VALIDATION, VALIDATION)
            for each in speakers
        ]
        row(*recipe, *map(spread, np.transpose(scores)))


def measure(speaker: Newcomer, engine: EngineName) -> list[tuple[float, float]]:
    """His accuracy and the others': as trained, after each amount, and with learning off."""
    models = [spikeloop.load(speaker.checkpoint)]
    for takes, recipe in (*((each, RECIPE) for each in AMOUNTS), (5, LEARNING_OFF)):
        models.append(speaker.adapted(takes, recipe, engine))
        expected = speaker.adapted(takes, recipe, "fixed")
        if not all(map(np.array_equal, models[-1].weights, expected.weights)):
            raise SystemExit(f"{speaker.name}, {takes} takes: the weights differ from the model's")
    return [speaker.scores(model, UNUSED, TEST) for model in models]


def report(speakers: Sequence[Newcomer], engine: EngineName) -> np.ndarray:
    """Returns (speakers, the cases of `measure`, his and the others' accuracy)."""
    header("Recordings of each word", 0, *AMOUNTS, "5, learning off")
    measured = []
    for speaker in speakers:
        measured.append(measure(speaker, engine))
        row(speaker.name, *(f"{100 * own:.1f}" for own, _ in measured[-1]))
    scores = np.array(measured)
    row("**New speaker**", *map(spread, scores[:, :, 0].T))
    row("**The other five**", *map(spread, scores[:, :, 1].T))
    return scores


def plot(scores: np.ndarray, path: Path) -> None:
    figure, axes = subplots(1, 2, width=8, height=3.3, sharey=True)
    amounts, titles = (0, *AMOUNTS), ("The new speaker", "The other five")
    for each, title, (*learned, off) in zip(axes, titles, 100 * scores.T, strict=True):
        singles = each.plot(amounts, learned, color=colour(0), alpha=0.3, linewidth=1)
        (mean,) = each.plot(amounts, np.mean(learned, axis=1), "o-", color=colour(0), linewidth=2.2)
        control = each.axhline(off.mean(), color=colour(5), linestyle="--", linewidth=1.2)
        each.set(title=title, xlabel="his recordings of each word", xticks=amounts)
    axes[0].set(ylabel="accuracy, %", ylim=(None, 100.5))
    names = ("mean", "each new speaker", "mean with learning off")
    axes[1].legend((mean, singles[0], control), names, frameon=False, loc="lower right")
    path.parent.mkdir(parents=True, exist_ok=True)
    with rc_context({"svg.hashsalt": "speakers", "svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fsdd", type=Path, required=True, help="a folder with its WAV files")
    parser.add_argument("--engine", choices=("rtl", "fixed"), default="rtl", help="what adapts")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--tune", action="store_true", help="compare recipes on validation takes")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("runs/speakers"),
        help="gets speakers.svg, and the trained networks",
    )
    parser.add_argument(
        "--reuse", action="store_true", help="take the networks in --out as they are"
    )
    options = parser.parse_args()
    recordings = find_recordings(options.fsdd)
    if len({each.speaker for each in recordings}) < 2:
        parser.error(f"{options.fsdd} needs two or more speakers' files, such as 7_theo_32.wav")
    speakers = newcomers(recordings, options.seed, options.out, options.reuse)
    if options.tune:
        tune(speakers)
    else:
        plot(report(speakers, options.engine), options.out / "speakers.svg")


if __name__ == "__main__":
    main()
