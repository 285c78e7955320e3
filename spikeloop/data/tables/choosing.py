"""Prepares a table for training: its label, the columns that are features, and their coding."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spikeloop.data.cells import is_number, loose
from spikeloop.data.classes import look_alike
from spikeloop.data.dataset import Split
from spikeloop.data.messages import listed
from spikeloop.data.options import DataOptions
from spikeloop.data.samples import Samples
from spikeloop.data.splitting import suits_order
from spikeloop.data.tables import coding, doubts
from spikeloop.data.tables.columns import Column
from spikeloop.data.tables.identifiers import Role, are_epoch_times, are_whole, is_in_order, role_of
from spikeloop.data.tables.label import guess_label
from spikeloop.data.tables.table import Table
from spikeloop.support.errors import InputError
from spikeloop.support.messages import inform, note

# What pandas, R and databases call a first column that only numbers the rows.
_ROW_NAMES = ("", "#", "unnamed:0", "id")


@dataclass(eq=False)
class Selection:
    """The use that is made of each column of the training table."""

    table: Table
    options: DataOptions
    label: int | None = None  # None if the labels come apart from the table
    used: list[Column] = field(default_factory=list)
    left_out: dict[int, str] = field(default_factory=dict)  # each with the reason
    codes: coding.Codes = field(default_factory=dict)
    groups: NDArray | None = None
    clock: int | None = None  # a timestamp by which the rows are ordered
    repeated: int | None = None  # an identifier that several rows share
    choices: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def titles(self) -> list[str]:
        return [self.table.title(column.index) for column in self.used]

    def rows(self, samples: Samples) -> Samples:
        """A part's used columns, with text as codes and gaps as NaN."""
        table, missing = samples.features, self.options.missing
        if not isinstance(table, Table) or len(table.places) != len(self.table.places):
            raise InputError(
                f"{self.table.where}: the other parts have a different number of features"
            )
        is_first = table is self.table
        columns = self.used if is_first else table.read([each.index for each in self.used])
        rows = coding.coded_rows(table, columns, self.codes, missing)
        labels, unlabelled = samples.labels, samples.unlabelled
        if self.label is not None:
            labels, unlabelled = table.labels(self.label)
        assert labels is not None
        if not (kept := usable_rows(table.where, rows, unlabelled, missing)).all():
            rows, labels = rows[kept], labels[kept]
            if is_first and self.groups is not None:
                self.groups = self.groups[kept]
        return replace(samples, features=rows, labels=labels, unlabelled=None)

    def check_order(self, whole: Split) -> None:
        """Warn if a random split of these rows puts near copies on both sides."""
        table, rows = self.table, np.asarray(whole.features)
        if self.clock is not None or doubts.drifts(rows, whole.labels):
            sign = (
                "neighbouring rows are alike, as in a log"
                if self.clock is None
                else f"the rows are a log, in the order of {table.title(self.clock)}"
            )
            remedy = (
                "--set data.split=order tests on the last rows, and data.group on whole groups"
                if suits_order(whole.labels, self.options.test_fraction)
                else "the classes come one after another, so test on another recording with "
                "data.test, or on whole groups with data.group"
            )
            self.warnings.append(
                f"{table.where}: {sign}, so a random split flatters the accuracy; {remedy}"
            )
        if self.repeated is not None:
            self.warnings.append(
                f"{table.where}: rows share values of {table.title(self.repeated)}, so a random "
                "split may flatter the accuracy; "
                f"--set data.group={table.places[self.repeated] + 1} keeps them together"
            )

    def encode(self, splits: dict[str, Split]) -> tuple[dict[str, Split], dict[str, Any], NDArray]:
        """The parts as plain numbers, the Schema's fields, and what fills each feature's gaps."""
        table, where, missing = self.table, self.table.where, self.options.missing
        coded = {part: np.asarray(split.features) for part, split in splits.items()}
        in_order = [is_in_order(column.numbers) for column in self.used]
        if telling := doubts.telling_columns(coded["train"], splits["train"].labels, in_order):
            self.warnings.append(
                f"{where}: {table.titles([self.used[i].index for i in telling], 8)} alone "
                f"{'each give' if telling[1:] else 'gives'} the label away; if that is not known "
                "before the label is, leave it out with data.ignore"
            )
        names = [table.names[each.index] for each in self.used] if table.names else None
        text = coding.fit_text(coded["train"], self.codes, names)
        for column in text:
            title = self.titles[column.position]
            if any(map(is_number, column.values)):
                note(f"{where}: {title} mixes numbers and words, so it is read as text")
            if alike := look_alike(column.values):
                note(f"{where}: in {title}, these look alike but are kept apart: {listed(alike)}")
        rows = {part: coding.spread_out(where, x, text, self.codes) for part, x in coded.items()}
        fill = coding.fit_fill(rows["train"], missing)
        gaps = np.sum([coding.gaps_in(each).sum(axis=0) for each in coded.values()], axis=0)
        note_gaps(where, self.titles, gaps, self.codes, f"the training part's {missing}")
        layout: dict[str, Any] = {
            "feature_names": names and coding.feature_names(names, text),
            "text_columns": text,
            "ignored_positions": tuple(sorted(self.left_out)),
        }
        if self.label is not None:
            name = table.names[self.label] if table.names else None
            layout |= {"label_name": name, "label_position": self.label}
        done = {part: Split(coding.filled(rows[part], fill), splits[part].labels) for part in rows}
        return done, layout, fill

    def describe(self) -> None:
        table, used = self.table, [column.index for column in self.used]
        line = f"features: {table.titles(used)}"
        if self.codes:
            text = table.titles([used[position] for position in self.codes])
            line += f"; text, with an input for each value: {text}"
        inform(line)
        inform(f"left out: {table.titles(sorted(self.left_out)) or 'no column'}")


def select(
    samples: Samples, options: DataOptions, inherited: Collection[str], keeps_all: bool = False
) -> Selection:
    """With `keeps_all`, only the columns in `data.ignore` are left out."""
    table = samples.features
    assert isinstance(table, Table)
    chosen, has_label = Selection(table, options), samples.labels is None
    ignore = options.ignore
    if "ignore" in inherited and options.strict:  # found in a table that this one need not match
        ignore = tuple(name for name in ignore if table.find(name) is not None)
        if absent := [name for name in options.ignore if name not in ignore]:
            note(f"{table.where}: no column {listed(absent)} for the config's data.ignore")
    kept = set(table.require(options.keep, "data.keep"))
    left_out = dict.fromkeys(table.require(ignore, "data.ignore"), "ignored")
    if has_label and options.label is not None:
        (chosen.label,) = table.require([options.label], "--label")
    ignored = set(left_out)
    if options.group is not None:
        (group,) = table.require([options.group], "data.group")
        chosen.groups = np.unique(table.text(group), return_inverse=True)[1]
        left_out[group] = "the group"
    found: dict[int, Role] = {}
    if has_label and table.names and loose(table.names[0]) in _ROW_NAMES:
        found = {0: "a row number"} if 0 not in {chosen.label, *left_out, *kept} else {}
    left_out = {i: why for i, why in left_out.items() if i not in kept and i != chosen.label}
    others = [i for i in range(len(table.places)) if i not in {chosen.label, *left_out, *found}]
    if len(others) < (2 if has_label and chosen.label is None else 1):
        raise InputError(
            f"{table.where}: a table needs a label column and a feature column"
            + (", separated by commas, semicolons or tabs" if len(table.places) < 2 else "")
        )
    # The label comes last, so that the features decide the decimal mark.
    columns = table.read(others if chosen.label is None else [*others, chosen.label])[: len(others)]
    names = table.names or [""] * len(table.places)
    roles = {each.index: role for each in columns if (role := role_of(each, names[each.index]))}
    if has_label and chosen.label is None:
        _guess(chosen, columns, roles)
    for key, named in (("ignore", ignored), ("keep", kept)):
        if chosen.label in named:
            note(
                f"{table.where}: data.{key} has no effect on the label, {table.title(chosen.label)}"
            )
    columns = [each for each in columns if each.index != chosen.label]
    suspects = [each for each in columns if each.index in roles]
    unasked = {each.index: roles[each.index] for each in suspects if each.index not in kept}
    spared = {each.index for each in suspects if keeps_all or _may_be_a_ramp(samples, each)}
    found |= _leave_out(chosen, columns, unasked, spared)
    if keeps_all and unasked:  # so that `train` reads the same columns with this config
        chosen.choices["keep"] = (*options.keep, *map(table.key, unasked))
    if found:
        said = ", ".join(f"{table.title(i)} ({role})" for i, role in sorted(found.items()))
        numbers = ", ".join(str(table.places[i] + 1) for i in sorted(found))
        note(f"{table.where}: left out {said}; --set 'data.keep=[{numbers}]' puts that back")
    chosen.left_out = left_out | dict(found)
    chosen.used = [each.as_durations() for each in columns if each.index not in found]
    chosen.codes = {i: {} for i, each in enumerate(chosen.used) if each.is_words}
    _find_structure(chosen, suspects, roles)
    chosen.choices["ignore"] = (*ignore, *map(table.key, sorted(found)))
    guessed = [chosen.choices["label"]] if "label" in chosen.choices else []
    guessed += map(table.key, sorted(found))
    chosen.choices["guessed"] = tuple(dict.fromkeys([*options.guessed, *guessed]))
    return chosen


def _may_be_a_ramp(samples: Samples, column: Column) -> bool:
    """A program's own array often holds an evenly stepped feature, and no name tells."""
    assert isinstance(samples.features, Table)
    if samples.features.names or samples.kinds not in (("rows",), ("data frame",)):
        return False
    return column.cells is None and not (
        are_whole(column.numbers) or are_epoch_times(column.numbers)
    )


def _guess(chosen: Selection, columns: list[Column], roles: dict[int, Role]) -> None:
    table = chosen.table

    def is_unfit(column: Column) -> bool:
        if column.index not in roles:
            return False
        # Without `strict`, any column whose values repeat may be the label, as it always could.
        is_spared = not chosen.options.strict or roles[column.index] == "text with many values"
        is_spared |= roles[column.index] == "a group" and column is columns[-1]
        return not is_spared or not 0 < 2 * len(column.values()) <= len(column.numbers)

    chosen.label, rivals = guess_label(table, columns, {c.index for c in columns if is_unfit(c)})
    chosen.choices["label"] = table.key(chosen.label)
    if rivals:
        chosen.warnings.append(
            f"{table.where}: the label was guessed to be {table.title(chosen.label)}, but "
            f"{table.titles(rivals)} could hold the classes as well; choose with --label"
        )


def _leave_out(
    chosen: Selection, columns: list[Column], roles: dict[int, Role], spared: set[int]
) -> dict[int, Role]:
    """Those of the suspects that go. Of any that stay unasked there is a warning."""
    table = chosen.table
    numeric = {
        c.index for c in columns if c.cells is None and roles.get(c.index) not in (None, "empty")
    }
    is_all = len(roles) == len(columns)
    spared = spared & roles.keys()
    if is_all and not numeric | spared:
        said = ", ".join(f"{table.title(index)} is {role}" for index, role in roles.items())
        raise InputError(f"{table.where}: no feature is left: {said}; data.keep puts a column back")
    staying = spared | (numeric if is_all or not chosen.options.strict else set())
    for index in sorted(staying):
        number = table.places[index] + 1
        leaving = f"data.ignore={number}" if index in spared else "data.strict=true"
        remedy = (
            "there is no other feature"
            if is_all
            else f"leave it out with --set {leaving}, or keep it with --set data.keep={number}"
        )
        chosen.warnings.append(
            f"{table.where}: {table.title(index)} looks like {roles[index]} but is used as a "
            f"feature, which can make the accuracy false; {remedy}"
        )
    if chosen.options.ignore and chosen.label is None and not chosen.options.strict:
        # Only a strict config repeats that on arrays, so it must name the columns that stay.
        keep = (*chosen.options.keep, *map(table.key, sorted(staying)))
        chosen.choices |= {"strict": True, "keep": keep}
    return {index: role for index, role in roles.items() if index not in staying}


def _find_structure(chosen: Selection, suspects: list[Column], roles: dict[int, Role]) -> None:
    for column in suspects:
        role = roles[column.index]
        if role == "a timestamp" and is_in_order(column.numbers):
            chosen.clock = column.index
        elif role in ("an identifier", "a group") and 2 * len(column.values()) <= len(
            column.numbers
        ):
            chosen.repeated = column.index


def usable_rows(
    where: str, rows: NDArray, unlabelled: NDArray[np.bool_] | None, missing: str
) -> NDArray[np.bool_]:
    """Those that have a label and, if `missing` is "drop", no gap."""
    kept = np.ones(len(rows), bool) if unlabelled is None else ~unlabelled
    if count := len(rows) - np.count_nonzero(kept):
        said = f"{where}: the label is missing in {count:,} of {len(rows):,} rows"
        if missing == "refuse":
            raise InputError(f"{said}, and data.missing is refuse")
        note(f"{said}, which are dropped")
    if missing == "drop" and (gappy := kept & coding.gaps_in(rows).any(axis=1)).any():
        note(f"{where}: {gappy.sum():,} of {len(rows):,} rows have gaps, and are dropped")
        kept &= ~gappy
    if not kept.any():
        raise InputError(f"{where}: every row has a gap; set data.missing=median to fill them")
    return kept


def note_gaps(
    where: str, titles: list[str], gaps: NDArray, text: Collection[int], fill: str
) -> None:
    for is_text, fate in ((False, f"filled with {fill}"), (True, "read as none of the values")):
        counts = {t: int(gaps[i]) for i, t in enumerate(titles) if (i in text) == is_text}
        if total := sum(counts.values()):
            gaps_are = "gap is" if total == 1 else "gaps are"
            note(f"{where}: {total:,} {gaps_are} {fate} (data.missing): {coding.counted(counts)}")
