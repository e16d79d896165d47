"""One staircase as boxes, as a point cloud and as meshes."""

import itertools
from dataclasses import dataclass

import numpy as np
import shapely
import trimesh


@dataclass(frozen=True)
class Staircase:
    """Level treads between some values of x, centred on y = 0. The first is the floor, at z = 0."""

    edges: tuple[float, ...] = (-0.4, 0.3, 0.6, 0.9, 1.4)
    rise: float = 0.12
    width: float = 0.8

    def tread(self, index):
        return shapely.box(self.edges[index], -self.width / 2, self.edges[index + 1], self.width / 2)

    @property
    def profile(self):
        """Its corners in x and z, from the floor up."""
        spans = enumerate(itertools.pairwise(self.edges))
        return np.array([(x, index * self.rise) for index, span in spans for x in span])

    def boxes(self):
        spans = enumerate(itertools.pairwise(self.edges))
        return [
            {
                "box": {
                    "center": [(a + b) / 2, 0, i * self.rise / 2 - 0.05],
                    "size": [b - a, self.width, i * self.rise + 0.1],
                }
            }
            for i, (a, b) in spans
        ]

    def cloud(self, noise=0.003, spacing=0.01, seed=0, risers=True):
        """Points strewn at random, with a Gaussian noise on each coordinate."""
        rng, parts = np.random.default_rng(seed), []
        for a, b in list(itertools.pairwise(self.profile))[:: 1 if risers else 2]:
            along, across = rng.random((2, round(np.linalg.norm(b - a) * self.width / spacing**2)))
            parts.append(np.insert(a + along[:, None] * (b - a), 1, (across - 0.5) * self.width, axis=1))
        return rng.normal(np.vstack(parts), noise)

    def sheet(self, noise=0.0, spacing=10.0, seed=0):
        """An open mesh of the treads and the risers."""
        runs = [
            np.linspace(a, b, int(np.linalg.norm(b - a) / spacing) + 1, endpoint=False)
            for a, b in itertools.pairwise(self.profile)
        ]
        x, z = np.vstack([*runs, self.profile[-1]]).T
        y = np.linspace(-self.width / 2, self.width / 2, int(self.width / spacing) + 2)
        vertices = np.stack(np.broadcast_arrays(x[:, None], y, z[:, None]), axis=-1)
        return grid_mesh(np.random.default_rng(seed).normal(vertices, noise))

    def solid(self):
        """One closed, concave mesh."""
        side = shapely.Polygon([*self.profile, (self.edges[-1], -0.1), (self.edges[0], -0.1)])
        return extruded(side, self.width)


def grid_mesh(vertices):
    """Of vertices, (along x, along y, 3)."""
    count = vertices.shape[1]
    cells = np.arange(vertices[..., 0].size).reshape(-1, count)[:-1, :-1].reshape(-1, 1)
    faces = cells + np.array([0, count, count + 1, 0, count + 1, 1])
    return trimesh.Trimesh(vertices.reshape(-1, 3), faces.reshape(-1, 3), process=False)


def extruded(side, width):
    """A closed mesh with a polygon in x and z as its side."""
    corners = shapely.get_coordinates(shapely.constrained_delaunay_triangles(side)).reshape(-1, 4, 2)[:, :3]
    vertices, faces = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    mesh = trimesh.creation.extrude_triangulation(vertices, faces.reshape(-1, 3), width)
    return mesh.apply_transform([[1, 0, 0, 0], [0, 0, -1, width / 2], [0, 1, 0, 0], [0, 0, 0, 1]])


def saved(shape, folder, **keys):
    """The entry of a scenario's terrain for a mesh or for points."""
    number = len(list(folder.iterdir()))
    if isinstance(shape, trimesh.Trimesh):
        shape.export(file := folder / f"mesh{number}.stl")
        return {"mesh": {"file": str(file), **keys}}
    trimesh.PointCloud(shape).export(file := folder / f"cloud{number}.ply")
    return {"points": {"file": str(file), "radius": 0.01, **keys}}
