"""Whole-body distances: between links, to obstacles and to the ground."""

from .model import CollisionModel
from .proximities import Proximities

__all__ = ["CollisionModel", "Proximities"]
