import re

import nibabel as nib
import numpy as np
import pytest

from eegviz.core.errors import InputError
from eegviz.formats.volumes import centring, read_scan, read_volume, surface_ras, write_volume
from tests.anatomy.phantom import pose

MM = 1e-3
LEFT = np.array([-40.0, 10, 20])
AFFINE = np.array([[5.0, 0, 0, -60], [0, 10, 0, -70], [0, 0, 4, -20], [0, 0, 0, 1]])


def marked(kind=nib.Nifti1Image, affine=AFFINE):
    data = np.zeros((25, 14, 30), np.int16)
    data[4, 8, 10] = 100
    return kind(data, affine)


def saved(image, path):
    nib.save(image, path)
    return path


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "a.mgz", "a.mgh", "a.img"])
@pytest.mark.parametrize("axes", ["RAS", "LAS", "LIA", "PSR", "ILP"])
def test_a_left_marker_stays_left_in_any_axis_order(tmp_path, name, axes):
    order = nib.orientations
    turn = order.ornt_transform(order.axcodes2ornt("RAS"), order.axcodes2ornt(axes))
    volume, doubts = read_scan(saved(marked().as_reoriented(turn), tmp_path / name))
    assert volume.sample(np.array([LEFT, LEFT * [-1, 1, 1]]) * MM) == pytest.approx(
        [100, 0], abs=0.1
    )
    assert doubts == ()


@pytest.mark.parametrize("name", ["b.nii.gz", "b.mgz"])
def test_a_tilted_volume_is_written_as_others_read_it(tmp_path, name):
    tilt = pose((15, 5, -10))
    write_volume(read_volume(saved(marked(), tmp_path / "a.nii")).moved(tilt), tmp_path / name)
    image = nib.load(tmp_path / name)
    assert image.affine == pytest.approx(tilt @ AFFINE, abs=1e-3)
    assert image.get_fdata()[4, 8, 10] == 100


def test_surface_ras_is_freesurfers(tmp_path):
    lia = np.array([[-2.0, 0, 0, 31], [0, 0, 3, -12], [0, -4, 0, 50], [0, 0, 0, 1]])
    image = marked(nib.MGHImage, lia)
    volume = read_volume(saved(image, tmp_path / "T1.mgz"))
    theirs = np.diag([MM, MM, MM, 1]) @ image.header.get_vox2ras_tkr()
    assert surface_ras(volume) == pytest.approx(theirs)
    assert centring(volume) @ volume.affine == pytest.approx(theirs)


def test_four_dimensions_metres_and_gaps_are_read(tmp_path):
    data = marked().get_fdata()[..., None]
    data[0, 0, 0] = np.nan
    image = nib.Nifti1Image(data, np.diag([MM, MM, MM, 1]) @ AFFINE)
    image.header.set_xyzt_units("meter")
    volume = read_volume(saved(image, tmp_path / "a.nii"))
    assert volume.sample(LEFT[None] * MM) == pytest.approx(100, abs=0.1)
    assert volume.data[0, 0, 0] == 0


@pytest.mark.parametrize(
    ("qform", "sform", "doubt"),
    [
        (None, None, "neither qform nor sform.*Left and right may be swapped"),
        (np.diag([-1, 1, 1, 1]) @ AFFINE, AFFINE, "mirror images.*Left and right may be swapped"),
        (AFFINE + 7 * np.eye(4, k=3), AFFINE, "disagree by up to 7 mm"),
    ],
)
def test_a_doubtful_header_is_reported(tmp_path, qform, sform, doubt):
    image = marked(affine=None)
    image.header.set_qform(qform, 0 if qform is None else 1)
    image.header.set_sform(sform, 0 if sform is None else 1)
    volume, (said,) = read_scan(saved(image, tmp_path / "a.nii"))
    assert re.search(doubt, said)
    assert sform is None or volume.sample(LEFT[None] * MM) == pytest.approx(100, abs=0.1)


def test_analyze_is_doubted_unless_spm_has_recorded_its_orientation(tmp_path):
    path = saved(marked(nib.Spm2AnalyzeImage), tmp_path / "a.img")
    volume, doubts = read_scan(path)
    assert doubts == ()
    assert volume.sample(LEFT[None] * MM) == pytest.approx(100, abs=0.1)
    path.with_suffix(".mat").unlink()
    assert "Left and right may be swapped" in read_scan(path)[1][0]
    path.unlink()
    with pytest.raises(InputError, match=r"a\.img, is missing"):
        read_scan(path.with_suffix(".hdr"))


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "a.mgz", "a.mgh"])
@pytest.mark.parametrize("share", [0, 0.02, 0.6, None])
def test_a_damaged_file_is_refused_by_name(tmp_path, name, share):
    whole = saved(marked(), tmp_path / name).read_bytes()
    junk = b"not an image\n" * 99
    (tmp_path / name).write_bytes(junk if share is None else whole[: int(share * len(whole))])
    with pytest.raises(InputError, match=rf"{name}: .*(empty|cut short)"):
        read_volume(tmp_path / name)


@pytest.mark.parametrize(
    ("shape", "cause"), [((9, 9, 9, 3), "3 volumes"), ((9, 9, 1), "one slice")]
)
def test_a_series_or_a_slice_is_refused(tmp_path, shape, cause):
    with pytest.raises(InputError, match=cause):
        read_volume(saved(nib.Nifti1Image(np.ones(shape), AFFINE), tmp_path / "a.nii"))


@pytest.mark.parametrize(("field", "doubts"), [("xyzt_units", 0), ("quatern_b", 1)])
def test_a_bad_field_that_the_sform_does_not_need_is_no_refusal(tmp_path, field, doubts):
    path = saved(marked(), tmp_path / "a.nii")
    with path.open("r+b") as stream:
        header = nib.Nifti1Header.from_fileobj(stream)
        header["qform_code"], header[field] = 1, 7
        stream.seek(0)
        stream.write(header.binaryblock)
    volume, found = read_scan(path)
    assert (volume.sample(LEFT * MM), len(found)) == (pytest.approx(100), doubts)
