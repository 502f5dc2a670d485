"""Accuracy of the label matcher on a CSV with the columns label, currency and index."""

import argparse
import csv
import random
from pathlib import Path
from typing import NamedTuple

from liqstress.ingest.readers.labels.matcher import DEFAULT_MARGIN, DEFAULT_THRESHOLD, INDEX_NAMES, OTHER, LabelMatcher
from liqstress.ingest.readers.labels.phrases import PhraseReader, built_in_vocabulary
from liqstress.ingest.readers.labels.text import read_label

FOLDS = 5
THRESHOLDS = (90, 85, 80, 75)
FALSE_MATCH_COST = 10


class Row(NamedTuple):
    label: str
    currency: str
    truth: str


def predict(matcher: LabelMatcher, rows: list[Row]) -> list[tuple[Row, str]]:
    return [(row, matcher.match(row.label, row.currency).index or OTHER) for row in rows]


def merit(matcher: LabelMatcher, rows: list[Row]) -> int:
    return sum(1 if got == row.truth else -FALSE_MATCH_COST for row, got in predict(matcher, rows) if got != OTHER)


def cross_validate(rows: list[Row], removable: set[str]) -> list[tuple[Row, str]]:
    """Score each fold without the phrases of the `removable` roles that only it uses; tune on the rest."""
    vocabulary = built_in_vocabulary()
    reader = PhraseReader(vocabulary, DEFAULT_THRESHOLD, DEFAULT_MARGIN)
    used = {row.label: {phrase.key for phrase in reader.read(read_label(row.label).words)} for row in rows}
    labels = random.Random(0).sample(sorted(used), len(used))
    results = []
    for fold in range(FOLDS):
        held = set(labels[fold::FOLDS])
        training = [row for row in rows if row.label not in held]
        removed = {key for label in held for key in used[label]} - {key for row in training for key in used[row.label]}
        kept = {key: role for key, role in vocabulary.items() if key not in removed or role not in removable}
        matchers = [LabelMatcher(threshold=threshold, vocabulary=kept) for threshold in THRESHOLDS]
        best = max(matchers, key=lambda matcher: merit(matcher, training))
        results += predict(best, [row for row in rows if row.label in held])
    return results


def mutations(label: str, rng: random.Random) -> dict[str, str]:
    at = rng.randrange(max(len(label) - 1, 1))
    return {
        "spread added": f"{label} + {rng.randint(1, 99)}bp",
        "tenor added": f"{label} {rng.choice(['1D', '3M', '12M'])}",
        "glued": "".join(filter(str.isalnum, label)),
        "cut to 25 characters": label[:25],
        "letters swapped": label[:at] + label[at : at + 2][::-1] + label[at + 2 :],
        "letter doubled": label[: at + 1] + label[at:],
        "letter dropped": label[:at] + label[at + 1 :],
    }


def report(title: str, results: list[tuple[Row, str]]) -> None:
    cells = []
    for name, group in (("SONIA", INDEX_NAMES[:1]), ("UK_RPI", INDEX_NAMES[1:2]), ("other ten", INDEX_NAMES[2:])):
        found = [got == row.truth for row, got in results if row.truth in group]
        false = sum(got in group and got != row.truth for row, got in results)
        cells.append(f"{name} {sum(found)}/{len(found)}, {false} false")
    print(f"{title:22}", " | ".join(cells))
    for row, got in results:
        if got not in (row.truth, OTHER):
            print(f"    {row.label!r} is {row.truth}, matched {got}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", type=Path)
    with parser.parse_args().labels.open(encoding="utf-8-sig", newline="") as file:
        rows = [Row(row["label"], row["currency"], row["index"]) for row in csv.DictReader(file)]
    rng, matcher = random.Random(0), LabelMatcher()
    report("as shipped", predict(matcher, rows))
    report("5-fold, names removed", cross_validate(rows, {*INDEX_NAMES, "other"}))
    report("5-fold, words removed", cross_validate(rows, set(built_in_vocabulary().values())))
    mutated: dict[str, list[Row]] = {}
    for row in rows:
        for kind, label in mutations(row.label, rng).items():
            mutated.setdefault(kind, []).append(row._replace(label=label))
    for kind, changed in mutated.items():
        report(kind, predict(matcher, changed))


if __name__ == "__main__":
    main()
