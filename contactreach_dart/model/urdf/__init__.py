"""URDF intake: real files are checked and normalised here, before DART sees any of them."""

from .intake import load_description

__all__ = ["load_description"]
