"""Runs a checked sweep or study, saves what it finds and prints it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spikeloop.cli import output
from spikeloop.config.writing import save_config
from spikeloop.report import quantization_report
from spikeloop.report.sweep_report import merged_warnings, sweep_page, table_of, values_at
from spikeloop.storage.results import write_json, write_rows
from spikeloop.studies.grid import Axes, Point
from spikeloop.studies.quantization import KEYS, QuantizationStudy
from spikeloop.studies.runner import Runner
from spikeloop.studies.sweep import Measured, Row, best_of, measure
from spikeloop.support.errors import CheckFailed

FILES = ("recommended.yaml", "report.html", "results.csv", "results.json")
MAX_PRINTED_ROWS = 200


@dataclass(frozen=True)
class Sweeping:
    source: str
    folder: Path
    runner: Runner
    target: str | None  # of --cost
    as_json: bool

    def grid(self, points: Sequence[Point], axes: Axes, seeds: int) -> None:
        measured, keys = measure(points, seeds, self.runner), list(axes)
        rows = self._rows(measured)
        best = best_of(rows)
        found = {
            "rows": rows,
            "best": {key: best[key] for key in keys},
            "warnings": merged_warnings(rows, keys),
        }
        files = self._save(found)
        config = next(each.point.config for each in measured if each.row is best)
        page = sweep_page(self._name, rows, axes, config, self.target)
        files["report"] = page.save(self.folder / "report.html")
        self._print(found, files, rows, keys, {"best on validation": values_at(best, keys)})

    def study(self, study: QuantizationStudy) -> None:
        study.run(self.runner)
        rows, keys = self._rows(study.measured), quantization_report.COLUMNS
        shown = [each.row for each in study.results[study.recommended or study.widest]]
        config = study.recommended_config()
        found = {
            "rows": rows,
            "max_loss": study.max_loss,
            "recommended": config and {key: shown[0][key] for key in KEYS[:3]},
            "ranges": quantization_report.ranges_of(study),
            # Narrow formats are meant to fail; their warnings are in their rows and the report.
            "warnings": [*study.skipped, *merged_warnings(shown, keys)],
        }
        files = self._save(found)
        if config:
            files["config"] = save_config(config, self.folder / "recommended.yaml")
        page = quantization_report.study_page(self._name, study, self.target)
        files["report"] = page.save(self.folder / "report.html")
        conclusion = quantization_report.conclusion(study)
        floating = [row for row in rows if row["engine"] == "float"]
        summary = {"recommended": conclusion} if config else {}
        self._print(found, files, floating + shown, keys, summary)
        if not config:
            if (given := self.folder / "recommended.yaml").exists():
                output.warn(f"{given} is this command's input, and not its recommendation")
            raise CheckFailed(conclusion)

    @property
    def _name(self) -> str:
        return Path(self.source).stem or "the data"

    def _rows(self, measured: Sequence[Measured]) -> list[Row]:
        if self.target:
            from spikeloop.studies.cost import add_costs

            add_costs(measured, self.target, self.runner)
        return [each.row for each in measured]

    def _save(self, found: Mapping[str, Any]) -> dict[str, Path]:
        return {
            "csv": write_rows(self.folder / "results.csv", found["rows"]),
            "json": write_json(self.folder / "results.json", found),
        }

    def _print(
        self,
        found: Mapping[str, Any],
        files: Mapping[str, Path],
        rows: Sequence[Row],
        keys: Sequence[str],
        summary: Mapping[str, object],
    ) -> None:
        for warning in found["warnings"]:
            output.warn(warning)
        if not self.as_json and len(rows) <= MAX_PRINTED_ROWS:
            output.table(*table_of(rows, keys))
        output.finish({**found, **self.runner.counts, **files}, self.as_json, {**summary, **files})
