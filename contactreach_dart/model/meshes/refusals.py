"""The refusals that all formats share. The caller adds the file's name, so each problem reads as what follows it."""

from __future__ import annotations

from ...errors import InputError

MAX_ELEMENTS = 5_000_000  # triangles of a mesh, or points of a cloud; a binary STL of 256 MiB holds about as many
THIN_OUT = "Crop it to the robot's surroundings, or thin it out."


def cut_short(evidence: str) -> InputError:
    """The file ends before its content does."""
    return InputError(f"is cut short: {evidence}", "Copy or export it again.")


def damaged(evidence: str) -> InputError:
    """The file breaks the rules of its format."""
    return InputError(f"is damaged: {evidence}", "Export it again.")


def unsupported(feature: str) -> InputError:
    """The file is valid, but a part of its shape would be lost."""
    return InputError(f"holds {feature}, which would be left out", "Export it as plain triangles, in STL for example.")


def check_count(found: int, declared: int, things: str) -> None:
    """Refuse a file that holds fewer or more ``things`` than it says."""
    if found != declared:
        raise (cut_short if found < declared else damaged)(f"it has {found:,} {things} and declares {declared:,}")


def check_limit(count: int, things: str) -> None:
    """Refuse a file with more than `MAX_ELEMENTS` points or faces."""
    if count > MAX_ELEMENTS:
        raise InputError(f"has {count:,} {things}, more than the limit of {MAX_ELEMENTS:,}", THIN_OUT)
