"""A node's record in a proof, as bytes. docs/proofs.md specifies it. This module loads nothing compiled."""

from collections.abc import Sequence

import numpy as np

from qapbnb.bounds.certificate import Certificate, LoadPrices, Shares, Spectra
from qapbnb.model import Model
from qapbnb.node.proof_fields import array, mask, numbers
from qapbnb.node.step import Groups, Keep, Part, Parts, Plain, Step

_PLAIN_CODES = {Plain.INHERITED: b"I", Plain.ENUMERATION: b"E", Plain.SORTED_ROWS: b"R"}


def shifts(model: Model) -> bytes:
    shift = model.fixed_point.shift
    return numbers(*(part for a in model.fixed_point.flow_shifts for part in (a, shift - a)))


def node_record(node_id: int, child_ids: Sequence[int], encoded_step: bytes) -> bytes:
    return b"N" + numbers(node_id, child_ids[0] if len(child_ids) else 0, len(child_ids)) + encoded_step


def encoded(step: Step) -> bytes:
    """All of a record but the ids, which only the driver knows."""
    fields = [
        numbers(step.bound),
        b"X" + numbers(step.cutoff) + mask(step.removed) if step.removed.any() else b"-",
        numbers(len(step.automorphisms)),
        array(step.automorphisms),
        _split(step.split),
        _reason(step),
    ]
    return b"".join(fields)


def _split(split: Keep | Groups | None) -> bytes:
    match split:
        case Keep():
            return b"K"
        case Groups():
            return b"G" + numbers(split.axis, split.line, len(split.masks)) + mask(split.masks)
        case None:
            return b"L"


def _reason(step: Step) -> bytes:
    if isinstance(step.reason, Certificate):
        return _certificate(step.reason)
    if isinstance(step.reason, Parts):
        return b"P" + numbers(len(step.reason.parts)) + b"".join(map(_part, step.reason.parts))
    if isinstance(step.reason, Shares):
        levels, firsts = step.reason.levels, step.reason.firsts
        return b"S" + numbers(step.reason.scale) + array(levels) + numbers(len(firsts)) + array(firsts)
    if isinstance(step.reason, LoadPrices):
        return b"L" + array(step.reason.values)
    if isinstance(step.reason, Spectra):
        return b"V" + b"".join(array(each.values) + array(each.vectors) for each in step.reason.spectra)
    return b"D" + numbers(len(step.exempt), *step.exempt) if step.exempt else _PLAIN_CODES[step.reason]


def _part(part: Part) -> bytes:
    records = [node_record(node_id, child_ids, encoded(step)) for node_id, child_ids, step in part.steps]
    start = mask(part.members) + shifts(part.model) + array(np.concatenate(part.model.classes)) + numbers(len(records))
    return start + b"".join(numbers(len(record)) + record for record in records)


def _certificate(certificate: Certificate) -> bytes:
    G, cuts = certificate.G, certificate.cuts
    # Columns differ in size, so they deflate best one after the other.
    parts = [b"C", numbers(certificate.scale, certificate.Lambda_shift, G.shape[1]), array(G.T)]
    parts.append(array(certificate.Lambda.T))
    if cuts is None or not len(cuts.triangles):
        parts.append(numbers(0))
    else:
        parts += [numbers(len(cuts.triangles), cuts.axis, len(cuts.regions)), mask(cuts.regions)]
        parts += [array(column) for column in (*cuts.triangles.T, cuts.multipliers)]
    return b"".join(parts)
