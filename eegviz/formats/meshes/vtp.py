"""VTK's XML surfaces, through VTK itself."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from eegviz.core.arrays import Floats, Ints
from eegviz.formats.meshes.raw import MOST_PACKED, Malformed, RawMesh, claimed, with_strips


def read_vtp(path: Path) -> list[RawMesh]:
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

    content = path.read_bytes()
    for kind, count in re.findall(rb'NumberOf(\w+)="\s*(-?\d+)', content):
        what = "vertices" if kind == b"Points" else kind.decode().lower()
        claimed(count.decode(), len(content) * MOST_PACKED // 12, what)
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(path))
    mesh = _updated(reader)
    if not mesh.GetNumberOfPoints():
        raise Malformed("it holds no surface")
    faces, strips = (
        (np.diff(vtk_to_numpy(cells.GetOffsetsArray())), vtk_to_numpy(cells.GetConnectivityArray()))
        for cells in (mesh.GetPolys(), mesh.GetStrips())
    )
    return [RawMesh(vtk_to_numpy(mesh.GetPoints().GetData()).copy(), *with_strips(faces, strips))]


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
        raise Malformed(
            f"it is damaged or cut short ({complaint[1].split(' for file')[0].strip(' .!')[:100]})"
        )
    return reader.GetOutput()
