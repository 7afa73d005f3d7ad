"""VTK's legacy and XML files, through VTK itself."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from eegviz.core.arrays import Floats, Ints
from eegviz.formats.meshes.gifti import MOST_PACKED
from eegviz.formats.meshes.raw import Malformed, RawMesh, claimed

_LEGACY_COUNT = re.compile(
    rb"^(POINTS|POLYGONS|CELLS|TRIANGLE_STRIPS|LINES|VERTICES)[ \t]+(\d+)[ \t]+(\d*)", re.I | re.M
)


def read_legacy_vtk(path: Path) -> list[RawMesh]:
    from vtkmodules.vtkIOLegacy import vtkDataSetReader

    content = path.read_bytes()
    for keyword, count, total in _LEGACY_COUNT.findall(content):
        what = "vertices" if keyword.upper() == b"POINTS" else "faces"
        claimed(count.decode(), len(content) // 4, what)
        claimed(total.decode() or 0, len(content) // 2, "corners")
    return _read(vtkDataSetReader(), path)


def read_vtp(path: Path) -> list[RawMesh]:
    from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

    content = path.read_bytes()
    for kind, count in re.findall(rb'NumberOf(Points|Polys|Strips|Lines|Verts)="\s*(\d+)', content):
        what = "vertices" if kind == b"Points" else "faces"
        claimed(count.decode(), len(content) * MOST_PACKED // 12, what)
    return _read(vtkXMLPolyDataReader(), path)


def write_legacy_vtk(path: Path, points: Floats, triangles: Ints) -> None:
    """Version 3 of the format, which every program reads."""
    cells = np.column_stack([np.full(len(triangles), 3), triangles])
    with path.open("wb") as stream:
        stream.write(b"# vtk DataFile Version 3.0\neegviz\nASCII\nDATASET POLYDATA\n")
        np.savetxt(stream, points, "%.10g", header=f"POINTS {len(points)} double", comments="")
        np.savetxt(stream, cells, "%d", header=f"POLYGONS {len(cells)} {cells.size}", comments="")


def write_vtp(path: Path, points: Floats, triangles: Ints) -> None:
    from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
    from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

    places, cells, mesh, writer = vtkPoints(), vtkCellArray(), vtkPolyData(), vtkXMLPolyDataWriter()
    places.SetData(numpy_to_vtk(points, deep=True))
    cells.SetData(3, numpy_to_vtkIdTypeArray(triangles.ravel(), deep=True))
    mesh.SetPoints(places)
    mesh.SetPolys(cells)
    writer.SetInputData(mesh)
    writer.WriteToOutputStringOn()
    writer.Write()
    path.write_text(writer.GetOutputString(), encoding="ascii")


def _read(reader: Any, path: Path) -> list[RawMesh]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    reader.SetFileName(str(path))
    mesh = _updated(reader)
    if mesh is None or not mesh.IsA("vtkPointSet") or not mesh.GetNumberOfPoints():
        raise Malformed("it holds no surface")
    if mesh.IsA("vtkPolyData"):
        cells, strips = mesh.GetPolys(), mesh.GetStrips()
    elif mesh.IsA("vtkUnstructuredGrid") and _only_faces(mesh):
        cells, strips = mesh.GetCells(), None
    else:
        raise Malformed("it holds a volume or lines, not a surface")
    sizes = np.diff(vtk_to_numpy(cells.GetOffsetsArray()))
    corners = vtk_to_numpy(cells.GetConnectivityArray()).copy()
    if strips is not None and strips.GetNumberOfCells():
        offsets = vtk_to_numpy(strips.GetOffsetsArray())
        unrolled = _unrolled(offsets, vtk_to_numpy(strips.GetConnectivityArray()))
        sizes = np.append(sizes, np.full(len(unrolled), 3))
        corners = np.append(corners, unrolled)
    return [RawMesh(vtk_to_numpy(mesh.GetPoints().GetData()).copy(), sizes, corners)]


def _updated(reader: Any) -> Any:
    """The reader's output. VTK reports damage only by printing, so that is caught and raised."""
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

    usual, caught = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    vtkOutputWindow.SetInstance(caught)
    try:
        reader.Update()
    finally:
        vtkOutputWindow.SetInstance(usual)
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_INFO)
    if complaint := re.search(
        r"(?:ERROR|Generic Warning).*\n(?:\w+ \(\w+\): )?(.*)", caught.GetOutput()
    ):
        raise Malformed(f"it is damaged or cut short ({complaint[1].strip(' .!')[:100]})")
    return reader.GetOutput()


def _only_faces(grid: Any) -> bool:
    triangle, polygon, quad = 5, 7, 9
    kinds = {grid.GetCellType(cell) for cell in range(grid.GetNumberOfCells())}
    return bool(kinds) and kinds <= {triangle, polygon, quad}


def _unrolled(offsets: Ints, corners: Ints) -> Ints:
    """The triangles of strips; every other one is listed backwards."""
    strip = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    starts = np.flatnonzero(np.arange(len(corners)) + 2 < offsets[strip + 1])
    odd = (starts - offsets[strip[starts]]) % 2
    return np.take(corners, np.column_stack([starts + odd, starts + 1 - odd, starts + 2]))
