"""Video and the rarer picture formats, and reading any stack in one pass."""

import struct
from fractions import Fraction

import av
import h5py
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from csgui import InputError, load_image
from csgui.io.formats import base, hdf5
from csgui.io.sources import read_frames
from csgui.settings.reading import Reading

RAMP = np.dstack(np.broadcast_arrays(*np.ogrid[20:212:6, 30:222:4], 128)).astype("u1")
FRAMES = np.array([RAMP + 2 * n for n in range(14)])


def write_video(path, frames, codec, stored="yuv420p", given="rgb24", turn=0):
    """Its frames come at uneven times."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, {"qscale": "1", "g": "5"})
        stream.height, stream.width, stream.pix_fmt = *frames.shape[1:3], stored
        stream.bit_rate = 5_000_000
        if turn:
            stream.set_display_rotation(turn)
        for number, values in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(values, given)
            frame.pts, frame.time_base = number + number**2 // 9, Fraction(1, 25)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.mp4", "libx264"), ("a.webm", "libvpx-vp9"), ("a.avi", "mpeg4"), ("a.ts", "mpeg2video")],
)
def test_every_frame_of_a_video_is_the_right_one(tmp_path, name, codec):
    path = write_video(tmp_path / name, FRAMES, codec).rename(tmp_path / "nameless")
    found = np.array([255 * each.pixels for each in read_frames(str(path), Reading())])
    assert found.shape == FRAMES.shape and abs(found - FRAMES).mean() < 3
    np.testing.assert_allclose(np.diff(found.mean(axis=(1, 2, 3))), 2, atol=1.5)
    np.testing.assert_array_equal(255 * load_image(path, 9).pixels, found[9])


def test_a_video_keeps_its_depth_and_is_turned_upright(tmp_path):
    deep = np.random.default_rng(0).integers(0, 2**16, (2, 8, 12), "u2")
    path = write_video(tmp_path / "a.mkv", deep, "ffv1", "gray16le", "gray16le")
    np.testing.assert_allclose(load_image(path, 1).pixels, deep[1] / 65535)
    path = write_video(tmp_path / "a.mov", FRAMES[:1], "png", "rgb24", turn=90)
    np.testing.assert_allclose(255 * load_image(path).pixels, np.rot90(RAMP))


@pytest.mark.parametrize("ending", ["avif", "jp2", "j2k", "qoi", "tga", "sgi", "pcx", "dds"])
def test_a_picture(tmp_path, ending):
    Image.fromarray(RAMP).save(path := tmp_path / f"a.{ending}", quality=100)
    np.testing.assert_allclose(
        255 * load_image(path).pixels, RAMP, atol=6 if ending == "avif" else 1e-9
    )


@pytest.mark.parametrize("shape", [(9, 11), (9, 11, 3)])
def test_jpeg_2000_of_16_bits(tmp_path, shape):
    deep = np.random.default_rng(0).integers(0, 2**16, shape, "u2")
    (path := tmp_path / "a.jp2").write_bytes(imagecodecs.jpeg2k_encode(deep, reversible=True))
    np.testing.assert_allclose(load_image(path).pixels, deep / 65535)


def test_openexr_keeps_its_units(tmp_path):
    values = 40 * np.random.default_rng(0).random((1, 6, 8, 3), "f4")
    path = write_video(tmp_path / "a.exr", values, "exr", "gbrpf32le", "gbrpf32le")
    np.testing.assert_allclose(load_image(path).pixels, values[0])


def test_sizes_are_checked_before_decoding(tmp_path, monkeypatch):
    data = bytearray(imagecodecs.jpeg2k_encode(RAMP, codecformat="j2k"))
    for place in (8, 24):  # the image's size, and the tile's
        data[place : place + 8] = struct.pack(">2I", 20_000, 20_000)
    (tmp_path / "a.j2k").write_bytes(data)
    (tmp_path / "a.qoi").write_bytes(b"qoif" + struct.pack(">2I2B", 60_000, 60_000, 3, 0))
    for name in ("a.j2k", "a.qoi"):
        with pytest.raises(InputError, match="limit"):
            load_image(tmp_path / name)
    Image.fromarray(RAMP).save(tmp_path / "a.avif")
    monkeypatch.setattr(base, "MAX_PIXELS", 100)
    for path in (write_video(tmp_path / "a.mp4", FRAMES, "mpeg4"), tmp_path / "a.avif"):
        with pytest.raises(InputError, match="48×32 pixels"):
            load_image(path)


def test_a_playlist_is_not_followed(tmp_path):
    write_video(tmp_path / "a.mp4", FRAMES, "mpeg4")
    (path := tmp_path / "list.mp4").write_text("ffconcat version 1.0\nfile a.mp4\n")
    with pytest.raises(InputError):
        load_image(path)


def test_scanimage_s_pages(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.tif") as file:
        for number in range(12):
            values = (10 * number + np.eye(8)).astype("i2")
            file.write(values, description="state.acq.numberOfFrames=12", metadata=None)
    assert [each.pixels.min() for each in read_frames(str(path), Reading())] == [*range(0, 120, 10)]


def test_an_error_quotes_no_internals(tmp_path):
    (tmp_path / "a.pam").write_bytes(b"P7\nWIDTH 2\nDEPTH 1\nMAXVAL 255\nENDHDR\n1234")
    (tmp_path / "b.pam").write_bytes(b"P7\nWIDTH 2\n")
    for name, cause in (("a.pam", "its header has no height"), ("b.pam", "damaged or cut off")):
        with pytest.raises(InputError, match=f"{cause}$"):
            load_image(tmp_path / name)


@pytest.mark.parametrize("ending", ["png", "gif", "webp", "avif"])
def test_every_frame_of_an_animation(tmp_path, ending):
    first, *rest = (Image.fromarray(frame[:, :, 0]) for frame in FRAMES)
    path = tmp_path / f"a.{ending}"
    first.save(path, save_all=True, append_images=rest, lossless=True, quality=100)
    found = [255 * each.pixels for each in read_frames(str(path), Reading())]
    np.testing.assert_allclose(found, FRAMES[..., 0], atol=1.01)


def test_chunks_that_hold_many_frames_are_read_ahead(tmp_path, monkeypatch):
    values = np.random.default_rng(0).random((6, 11, 8))
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", data=values, chunks=(1, 11, 8), compression="gzip")
    monkeypatch.setattr(hdf5, "_CHUNK_CACHE", 1000)
    monkeypatch.setattr(hdf5, "_READ_AHEAD", 4 * values[:, 0].nbytes)
    reads, read = [], h5py.Dataset.__getitem__
    monkeypatch.setattr(h5py.Dataset, "__getitem__", lambda *a: reads.append(a) or read(*a))
    frames = read_frames(str(path), Reading(axes="rows,frames,columns"))
    np.testing.assert_array_equal([each.pixels for each in frames], values.swapaxes(0, 1))
    assert len(reads) == 2 + 3  # to settle the reading, and then in blocks of four
