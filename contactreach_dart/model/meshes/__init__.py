"""The one reader of mesh and point-cloud files. A file is read whole, or it is refused."""

from .reading import check_file, read_cloud, read_mesh

__all__ = ["check_file", "read_cloud", "read_mesh"]
