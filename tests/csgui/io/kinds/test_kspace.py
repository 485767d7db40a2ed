"""One scan, saved in every way that people save it, gives one picture or a question."""

import itertools
import re
import shlex
from contextlib import suppress

import h5py
import nibabel
import numpy as np
import pytest
import scipy.io
import tifffile
from support import centred_fft, relative

from csgui import AmbiguousError, InputError, load_image, reconstruct
from csgui.cli.main import main
from csgui.instruments.masks import make_mask
from csgui.io.sources import interpret, read_frames, read_source, source_from_array
from csgui.settings.reading import Reading
from tests.csgui.instruments.test_coefficients import write_cfl
from tests.csgui.io.formats.test_pictures import write_matlab_73
from tests.csgui.io.formats.test_plain import peak_memory


def centred_image(k):
    return np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(k, (-2, -1)), norm="ortho"), (-2, -1))


PHOTOS = {name: load_image(f"sample:{name}").shrunk(128).pixels for name in ("camera", "cell")}


def anatomy(height, width, photo="camera"):
    """A photograph inside an ellipse."""
    y, x = np.mgrid[-1 : 1 : height * 1j, -1 : 1 : width * 1j]
    inside = ((x - 0.05) / 0.72) ** 2 + (y / 0.85) ** 2 < 1
    return (0.3 + 0.7 * PHOTOS[photo][20 : 20 + height, 20 : 20 + width]) * inside


def coil_maps(count, height, width):
    y, x = np.mgrid[-1 : 1 : height * 1j, -1 : 1 : width * 1j]
    places = 1.5 * np.exp(2j * np.pi * np.arange(count) / count)[:, None, None]
    maps = 1 / (x + 1j * y - places) ** 2
    return maps / np.linalg.norm(maps, axis=0)


def picture_of(measured):
    """Zero-filled, as the root sum of squares."""
    return np.linalg.norm(centred_image(measured.coefficients).reshape(-1, *measured.size), axis=0)


def write(folder, container, arrays):
    path = folder / f"scan.{container.partition('-')[0]}"
    if container == "npy":
        np.save(path, *arrays.values())
    elif container == "npz":
        np.savez(path, **arrays)
    elif container == "mat":
        scipy.io.savemat(path, arrays)
    elif container == "mat-struct":
        scipy.io.savemat(path, {"study": {"scan": arrays, "name": "x"}}, do_compression=True)
    elif container == "mat-73":
        write_matlab_73(path, **{name: np.atleast_2d(each) for name, each in arrays.items()})
    elif container == "h5":
        with h5py.File(path, "w") as file:
            file.update(arrays)
    else:
        write_cfl(path, *arrays.values())
    return path


def saved_somehow(folder, random):
    """A file, the frame to read, the clean picture, its mask, and how the file was made."""
    pick = lambda *options: options[random.integers(len(options))]  # noqa: E731
    size, coils, slices = pick((64, 48), (56, 56), (49, 63)), pick(1, 1, 2, 4, 8), pick(1, 1, 3)
    container = pick("npy", "npz", "mat", "mat-struct", "mat-73", "h5", "cfl")
    is_single = container in ("npy", "cfl")
    stack = [anatomy(*size, "cell")[::-1], anatomy(*size), anatomy(*size)[::-1, ::-1]]
    images = np.array(stack if slices > 1 else stack[1:2])[:, None] * coil_maps(coils, *size)
    full = centred_fft(images) + random.normal(size=(*images.shape, 2)) @ [0.003, 0.003j]

    sampling = pick("full", "points", "columns", "rows")
    mask = make_mask("variable-density", size, 0.5, "fourier", int(random.integers(99)))
    if sampling != "points":
        offsets = np.indices(size)[int(sampling == "columns")] - size[sampling == "columns"] // 2
        mask = (offsets % 2 == 0) | (abs(offsets) < 8) | (sampling == "full")
    clean = np.linalg.norm(centred_image(full[slices // 2] * mask), axis=0)
    form = "zeros" if is_single else pick("zeros", "beside", "applied", "line", "other centre")
    k, stored = full if form in ("beside", "line") else full * mask, mask

    centring = pick("centred", "centred", "corner", "shifted", "signs down", "signs across", "fft")
    if centring in ("corner", "shifted"):
        k = np.fft.fft2(centred_image(k), norm="ortho")
        k = np.fft.fftshift(k, (2, 3)) if centring == "shifted" else k
        k = k * (np.abs(k) > 1e-12)
    elif centring == "fft":
        k = np.fft.ifftshift(k, (2, 3))
    elif centring != "centred":
        k = k * (-1.0) ** np.indices(size)[int(centring == "signs across")]
    if (centring in ("corner", "fft")) != (form == "other centre"):
        stored = np.fft.ifftshift(mask)
    if form == "line" and sampling in ("rows", "columns"):
        stored = stored[0] if sampling == "columns" else stored[:, :1]

    order = pick(*(o for o in itertools.permutations(range(4)) if o.index(2) < o.index(3)))
    k = k.transpose(order).squeeze()
    name = pick("kspace", "data", "raw17")
    parts = (
        "complex"
        if container == "cfl"
        else pick("complex", "complex", "first", "last", "interleaved", "arrays")
    )
    if parts == "arrays" and not is_single:
        arrays = {f"{name}_real": k.real, f"{name}_imag": k.imag}
    elif parts in ("first", "last"):
        arrays = {name: np.stack([k.real, k.imag], 0 if parts == "first" else -1)}
    else:
        arrays = {name: np.ascontiguousarray(k).view(float) if parts == "interleaved" else k}
    arrays |= {} if form == "zeros" else {"mask": stored.astype(pick("u1", float))}
    how = container, name, k.shape, order, parts, centring, sampling, form
    return write(folder, container, arrays), slices // 2, clean, mask, how


def follow_advice(path, **given):
    """Every source that the advice in the errors leads to, by the first advice first."""
    try:
        yield read_source(str(path), Reading(**given)), given
    except AmbiguousError as error:
        for flag, value in re.findall(r"add --(\S+) ([^;\s]+)", str(error)):
            assert flag.replace("-", "_") not in given
            with suppress(InputError):
                yield from follow_advice(path, **given, **{flag.replace("-", "_"): value})


def outcome(folder, seed):
    path, frame, clean, mask, how = saved_somehow(folder, np.random.default_rng(seed))

    def is_right(source):
        return np.array_equal(source.mask, mask) and relative(picture_of(source), clean) < 1e-4

    try:
        source = read_source(str(path), Reading(kspace=True, frame=frame))
    except AmbiguousError:
        answers = follow_advice(path, kspace=True, frame=frame)
        return "asked" if any(is_right(source) for source, _ in answers) else f"bad advice: {how}"
    except InputError as error:
        return f"refused: {how} {error}"
    return "right" if is_right(source) else f"wrong: {how} {source.notes}"


def test_one_scan_saved_in_any_way_gives_one_picture(tmp_path):
    outcomes = [outcome(tmp_path, seed) for seed in range(60)]
    assert set(outcomes) <= {"right", "asked"}
    assert outcomes.count("right") > 2 / 3 * len(outcomes)


IMAGE = anatomy(64, 48)
COILS = centred_fft(IMAGE * coil_maps(8, 64, 48))


def test_the_command_says_what_it_took_each_array_and_axis_for(tmp_path, capsys):
    coils_last = np.moveaxis(COILS, 0, -1)
    path = write(tmp_path, "h5", {"kspace": coils_last, "mask": np.ones(48), "weight": 3})
    out = str(tmp_path / "out.npy")
    assert main(["reconstruct", str(path), "--solver", "zero-filled", "-o", out]) == 0
    printed = capsys.readouterr().out
    for words in (
        "kspace is taken for the k-space",
        "64 rows × 48 columns × 8 coils",
        "file's mask",
    ):
        assert words in printed
    roles = {each.name: each.role for each in interpret(str(path), Reading()).arrays}
    assert roles == {"kspace": "the k-space", "mask": "the mask", "weight": ""}


def test_five_axes_keep_their_coils(tmp_path):
    slices = centred_fft(
        np.array([IMAGE, IMAGE[::-1], anatomy(64, 48, "cell")])[:, None] * coil_maps(8, 64, 48)
    )
    path = write(tmp_path, "h5", {"kspace": np.array([2 * slices, slices])})
    source = read_source(str(path), Reading(frame=4))
    assert (source.coils, source.frames) == (8, 6)
    assert relative(picture_of(source), IMAGE[::-1]) < 1e-9


def test_two_coils_are_not_taken_for_the_real_and_imaginary_parts():
    k = centred_fft(IMAGE * coil_maps(2, 64, 48))
    source = source_from_array(np.stack([k.real, k.imag], -1), Reading(kspace=True))
    assert relative(picture_of(source), IMAGE) < 1e-9
    coils_last = np.moveaxis(np.stack([k.real, k.imag]), 1, -1)
    with pytest.raises(AmbiguousError, match="add --parts interleaved:0"):
        source_from_array(coils_last, Reading(kspace=True))
    source = source_from_array(coils_last, Reading(kspace=True, parts="interleaved:0"))
    assert relative(picture_of(source), IMAGE) < 1e-9


VOLUME = IMAGE * np.clip(1 - np.linspace(-1.2, 1.2, 12) ** 2, 0, 1)[:, None, None]
VOLUME[7, 20:30] = 0


def volume_kspace():
    images = np.fft.ifftshift(VOLUME * coil_maps(4, 64, 48)[:, None], (1, 2, 3))
    return np.fft.fftshift(np.fft.fftn(images, axes=(1, 2, 3), norm="ortho"), (1, 2, 3))


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (2, 3, 1, 0), (1, 0, 2, 3)])
def test_a_third_frequency_is_cut_into_slices(order):
    k = volume_kspace().transpose(order)
    source = source_from_array(k, Reading(kspace=True, frame=7))
    assert (source.coils, source.frames) == (4, 12)
    assert relative(picture_of(source), VOLUME[7]) < 1e-9


def test_a_volume_is_cut_along_the_axis_that_is_measured_in_full():
    random, k = np.random.default_rng(0), volume_kspace()
    mask = random.random((12, 64)) < 0.6
    mask[4:9, 26:39] = True
    source = source_from_array(k * mask[:, :, None], Reading(kspace=True, frame=20))
    np.testing.assert_array_equal(source.mask, mask)
    expected = centred_fft(VOLUME[:, :, 20] * coil_maps(4, 64, 48)[:, None, :, 20]) * mask
    assert relative(source.coefficients, expected) < 1e-9
    with pytest.raises(InputError, match="measured in full"):
        source_from_array(
            k * (mask[:, :, None] & (random.random(k.shape[1:]) < 0.6)),
            Reading(kspace=True, axes="coils,depth,rows,columns"),
        )


def test_one_slice_of_a_volume_takes_less_memory_than_the_volume(tmp_path):
    k = np.pad(volume_kspace(), ((0, 0), (26, 26), (0, 0), (8, 8)), constant_values=1e-6)
    path = write_cfl(tmp_path / "v", np.moveaxis(k, 0, 3))
    reading = Reading(kspace=True, layout="centred")
    assert peak_memory(lambda: read_source(str(path), reading)) < path.stat().st_size


def test_all_frames_are_read_as_the_middle_one_is():
    signs = (-1.0) ** np.arange(48)
    noise = np.random.default_rng(0).normal(size=(64, 48))
    k = centred_fft(np.array([0.01 * noise, IMAGE, IMAGE[::-1]])) * signs
    first, *others = read_frames(k, Reading(kspace=True, coil_axis="none"))
    assert relative(picture_of(first), 0.01 * abs(noise)) < 1e-9
    assert [each.frame for each in others] == [1, 2]


@pytest.mark.parametrize("cut", [0, 20])
def test_an_echo_off_the_centre_is_no_corner(cut):
    k = COILS[:, cut:] if cut else np.roll(COILS, 14, axis=1)
    np.testing.assert_array_equal(source_from_array(k, Reading(kspace=True)).coefficients, k)


def test_half_a_spectrum_is_not_taken_for_a_whole_one():
    with pytest.raises(AmbiguousError, match="rfft2"):
        source_from_array(np.fft.rfft2(IMAGE), Reading(kspace=True))


@pytest.mark.parametrize("step", [1, 0.37])
def test_chance_zeros_are_samples_and_gaps_are_not(step):
    random = np.random.default_rng(1)
    k = step * np.round(60 * centred_fft(IMAGE) + random.normal(size=(64, 48, 2)) @ [2, 2j])
    assert np.count_nonzero(k == 0) > 20
    assert reconstruct(k, kspace=True, ratio=0.5, solver="zero-filled").psnr > 15
    mask = make_mask("variable-density", k.shape, 0.7, "fourier", 0)
    assert not source_from_array(k * mask, Reading(kspace=True)).mask[~mask].any()


def test_crop_crops_the_result_of_measured_data():
    run = reconstruct(centred_fft(IMAGE), kspace=True, crop=(5, 9, 20, 30), solver="zero-filled")
    assert relative(run.image, IMAGE[9:39, 5:25]) < 1e-5


@pytest.mark.parametrize("container", ["npy", "mat", "mat-73", "h5", "cfl", "tif", "nii"])
def test_complex_images_are_pictures_with_a_phase(tmp_path, container):
    image, path = IMAGE * np.exp(1j * np.linspace(0, 2, 48)), tmp_path / f"a.{container}"
    if container == "tif":
        tifffile.imwrite(path, image)
    elif container == "nii":
        nibabel.save(nibabel.Nifti1Image(np.rot90(image, -1), np.eye(4)), path)
    else:
        path = write(tmp_path, container, {"img": image})
    run = reconstruct(path, sensing="fourier", ratio=1, solver="zero-filled")
    assert relative(run.image, image) < 1e-5


def test_hadamard_data_have_one_frame():
    with pytest.raises(InputError, match="no frame 2"):
        source_from_array(np.arange(16.0) - 8, Reading(frame=2, hadamard_order="natural"))


def test_advice_works_when_it_is_followed(tmp_path, monkeypatch, capsys):
    """Each flag that an error names is new, and leads to a result or to further advice."""
    monkeypatch.chdir(tmp_path)
    k, slices = centred_fft(IMAGE), centred_fft(np.array([IMAGE, anatomy(64, 48, "cell")]))
    np.savez("several.npz", a=k, b=k)
    np.savez("twins.npz", a=k.real, b=k.imag)
    nibabel.save(nibabel.Nifti1Image(k, np.eye(4)), "k.nii")
    arrays = {
        "k": k,
        "slices": slices,
        "pairs": np.dstack([k.real, k.imag]),
        "four": np.ones((8, 8, 4)),
    }
    for name, array in arrays.items():
        np.save(name, array)
    (tmp_path / "a.csv").write_text("1,234;12\n5,678;13\n")

    def follow(words, depth=0):
        if main(["reconstruct", *words, "--solver", "zero-filled", "-o", "out.npy"]) == 0:
            return depth
        error = capsys.readouterr().err
        advice = re.findall(r"add (--[^;]+)", error.strip())
        advice += [f"--array {name}" for name in re.findall(r"arrays \((\w+).*--array", error)]
        assert advice and not {each.split()[0] for each in advice} & {*words}, error
        return max(follow([*words, *shlex.split(each)], depth + 1) for each in advice)

    for name in ("several.npz", "k.nii", "a.csv", *(f"{name}.npy" for name in arrays)):
        assert follow([name]) > 0, name
    assert follow(["twins.npz", "--kspace"]) > 0


def test_a_frame_with_no_signal_comes_out_as_zeros():
    k = centred_fft(np.array([0 * IMAGE, 0 * IMAGE, IMAGE]))
    run = reconstruct(k, kspace=True, coil_axis="none", frame="all", solver="zero-filled")
    assert not run.image[:2].any() and relative(run.image[2], IMAGE) < 1e-5


def test_an_option_that_has_no_say_is_refused():
    with pytest.raises(InputError, match="--layout is for Cartesian k-space"):
        reconstruct(IMAGE, kind="picture", layout="corner")


def test_real_scans(data):
    def read(name, **given):
        return read_source(str(data / "kspace" / name), Reading(**given))

    assert read("rawkneedata.mat", kspace=True).is_complete
    folded = read("brain_alias_8ch.mat", kspace=True)
    stored = scipy.io.loadmat(data / "kspace" / "brain_alias_8ch.mat")["DATA"]
    np.testing.assert_array_equal(folded.coefficients, np.moveaxis(stored, 2, 0))
    assert np.iscomplexobj(read("angio.mat").pixels)
    with pytest.raises(InputError, match="Siemens twix"):
        read("gre.dat", kspace=True)
    assert load_image(data / "cameras" / "Jaszczak_Haar_4_128x128.mat", array="F").size == (
        128,
        128,
    )


@pytest.mark.parametrize("part", [np.s_[:, ::2], np.s_[:, ::2, ::2], np.s_[:, :, ::3]])
def test_folded_and_cropped_scans_open_without_a_question(data, part):
    head = scipy.io.loadmat(data / "kspace" / "head_coil_images.mat")["data"].transpose(2, 0, 1)
    for k in (centred_fft(head)[part], centred_fft(head[:, 80:170, 90:190])):
        source = source_from_array(k, Reading(kspace=True))
        np.testing.assert_array_equal(source.coefficients, k)
        assert all("--axes" in each or "--swap" in each for each in source.warnings)


def test_weak_evidence_against_coils_is_a_warning_with_every_solver():
    images = np.array([IMAGE, 1j * anatomy(64, 48, "cell"), -IMAGE[::-1]])
    run = reconstruct(centred_fft(images), kspace=True, solver="zero-filled")
    assert "add --axes frames,rows,columns" in run.warnings[0]


def test_three_complex_echoes_are_frames_and_a_photograph_in_a_cfl_is_not():
    echoes = IMAGE[:, :, None] * np.exp(1j * np.arange(3))
    source = source_from_array(echoes, Reading(frame=2))
    assert source.frames == 3 and np.allclose(source.pixels, echoes[:, :, 2])
    assert source_from_array(abs(echoes) + 0j, Reading()).pixels.shape == (64, 48, 3)
