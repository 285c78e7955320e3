"""One seed's training, at any point in it."""

from dataclasses import dataclass, field

from spikeloop.config.derive import architecture_of
from spikeloop.config.schema import Config
from spikeloop.data.dataset import Dataset, Recordings
from spikeloop.golden_model.network import Network
from spikeloop.training.initial import initial_network
from spikeloop.training.presenting import check_lengths, mean_length
from spikeloop.training.scores import Scores


@dataclass(frozen=True)
class CurvePoint:
    """Scores after so many `samples`: `accuracy`, `target_error_hz` and `cross_entropy`."""

    samples: int
    validation: Scores
    training: Scores | None  # of the latest samples, controllers on; None before the first


@dataclass(eq=False)
class Run:
    """With its config and data, `network`, `presented` and `curve` are all that resuming needs."""

    config: Config
    dataset: Dataset
    network: Network
    presented: int = 0
    curve: list[CurvePoint] = field(default_factory=list)

    @classmethod
    def start(cls, config: Config, dataset: Dataset, *, floating: bool = False) -> "Run":
        schema = dataset.schema
        for part in ("train", "validation", "test"):
            check_lengths(config, getattr(dataset, part).features, f"the {part} part's recording")
        architecture = architecture_of(config, schema.inputs, schema.classes, floating=floating)
        return cls(config, dataset, initial_network(config, architecture))

    @property
    def sample_length(self) -> str:
        """In words, to follow "samples of"."""
        steps = mean_length(self.config, self.dataset.train.features)
        is_own = self.config.replays and isinstance(self.dataset.train.features, Recordings)
        return f"{steps:,.0f} steps" + " on average" * is_own

    @property
    def total(self) -> int:
        """Samples in the whole training."""
        return round(self.config.learning.epochs * len(self.dataset.train))
