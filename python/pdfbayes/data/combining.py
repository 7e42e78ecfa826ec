"""Several data sets as one."""

import copy
from collections import Counter
from collections.abc import Sequence

from pdfbayes.data import limits
from pdfbayes.data.checks import checked_name
from pdfbayes.data.dataset import Dataset, labels_of
from pdfbayes.data.samples import CountSample, Sample
from pdfbayes.data.truth import merged_truth


def combine(parts: Sequence[Dataset]) -> Dataset:
    """All samples in order. A name that occurs in several parts gets its part's name in front, as "ZEUS: e+p"."""
    if len(parts) == 1:
        return parts[0]
    _check_repeats(parts)
    names = Counter(sample.name for part in parts for sample in part.samples)
    groups = [
        [_member(sample, part, f"{label}: " if names[sample.name] > 1 else "") for sample in part.samples]
        for part, label in zip(parts, _labels(parts), strict=True)
    ]
    samples = [sample for group in groups for sample in group]
    truths = [(copy.deepcopy(part.truth), labels_of(group)) for part, group in zip(parts, groups, strict=True)]
    name = " + ".join(dict.fromkeys(part.name for part in parts))
    return Dataset(
        samples,
        name=name if len(name) <= limits.NAME_LENGTH else f"{len(parts)} data sets",
        citation="; ".join(dict.fromkeys(part.citation for part in parts if part.citation)),
        truth=merged_truth(truths, labels_of(samples)),
        simulated=any(part.simulated for part in parts),
    )


def _labels(parts: Sequence[Dataset]) -> list[str]:
    """The names of the parts, with their place in the list where they are equal."""
    names = Counter(part.name for part in parts)
    return [part.name if names[part.name] == 1 else f"{part.name} {i}" for i, part in enumerate(parts, 1)]


def _member(sample: Sample, part: Dataset, prefix: str) -> Sample:
    """The sample as the combination holds it. Simulated events are not those of the release that they imitate."""
    member = copy.copy(sample)
    name = checked_name("The name of a sample", prefix + sample.name)
    member._set(name=name, release="" if part.truth else sample.release)
    return member


def _check_repeats(parts: Sequence[Dataset]) -> None:
    """Refuse measurements that two parts both hold, which may be two overlapping cuts of one data set."""
    seen: dict[tuple[object, ...], int] = {}
    for number, part in enumerate(parts, 1):
        for sample in part.samples:
            for key in _fingerprints(sample, is_real=not part.simulated):
                if (first := seen.setdefault(key, number)) != number:
                    raise ValueError(
                        f'The sample "{sample.name}" of data set {number} ("{part.name}") repeats measurements of data '
                        f'set {first} ("{parts[first - 1].name}"), so they would count twice. Give them once.'
                    )


def _fingerprints(sample: Sample, *, is_real: bool) -> list[tuple[object, ...]]:
    """One for the whole sample and, in published data, one for each bin or point."""
    keys: list[tuple[object, ...]] = [(sample._digest,)]
    if is_real and sample.release:
        rows = sample.bins.tolist() if isinstance(sample, CountSample) else zip(sample.x, sample.q2, strict=True)
        keys += [(sample.release, sample.beam, sample.sqrt_s, sample.name.rpartition(": ")[2], *row) for row in rows]
    return keys
