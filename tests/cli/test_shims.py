import os
import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

from frontend import Extractor, read_htk
from frontend._options import as_flags

from platforms import EXE, IS_WINDOWS, needs_shell
from support import (
    clean_speech,
    frontend,
    load,
    noisy_speech,
    run,
    wav_bytes,
    white_noise,
    write_waves,
)


def test_options_are_built_in_and_can_be_overridden():
    frontend("shims", "bin", "--suppress=lsa", "--strength=0.5")
    Path("numpy.py").write_text("raise SystemExit('imported from the recipe')")
    Path("mfcc.conf").write_text("--strength=0.7\n")
    waves = write_waves({"u": noisy_speech()})
    result = run(["bin/compute-mfcc-feats", "--config=mfcc.conf", waves, "ark:f.ark"])
    assert result.stderr.count("--suppress=lsa") == 1
    expected = Extractor(suppress="lsa", strength=0.7)(noisy_speech(), key="u")
    assert_array_equal(load("f.ark")["u"], expected)


def test_names_stay_text_and_work_from_other_folders():
    name = "it's %OS% & é.wav" if IS_WINDOWS else 'it\'s $(touch hacked) "é"\n.wav'
    Path(name).write_bytes(wav_bytes(white_noise()))
    frontend("shims", "a folder", "--suppress=lsa", f"--noise-sample={name}")
    expected = Extractor("fbank", suppress="lsa", noise_sample=name)(noisy_speech(), key="u")
    os.mkdir("recipe")
    os.chdir("recipe")
    run(["../a folder/compute-fbank-feats", write_waves({"u": noisy_speech()}), "ark:f.ark"])
    assert_array_equal(load("f.ark")["u"], expected)
    assert not Path("hacked").exists()


def test_refusals_write_nothing():
    assert "--draws" in frontend("shims", "bin", "--draws=3", status=255).stderr
    assert not Path("bin").exists()
    os.mkdir("bin")
    Path(f"bin/compute-fbank-feats{EXE}").write_text("the real one")
    assert "would be replaced by a shim" in frontend("shims", "bin", status=255).stderr
    assert os.listdir("bin") == [f"compute-fbank-feats{EXE}"]


@needs_shell
def test_the_check_follows_path_sh():
    os.mkdir("kaldi")
    for name in ("compute-mfcc-feats", "compute-fbank-feats"):
        shutil.copy(shutil.which("true"), f"kaldi/{name}")
    Path("path.sh").write_text("export PATH=$PWD/kaldi:$PATH")
    line = frontend("shims", "shims", "--suppress=mfcc-mmse").stdout
    exported_earlier = {**os.environ, "PATH": f"{Path('shims').resolve()}:{os.environ['PATH']}"}
    assert b"NOT frontend" in frontend("which", env=exported_earlier, status=1).stdout

    with open("path.sh", "ab") as path_sh:
        path_sh.write(line)
    assert frontend("which", ".").stdout.count(b"frontend, --suppress=mfcc-mmse") == 4
    assert "has no path.sh" in frontend("which", "kaldi", status=255).stderr


@needs_shell
def test_a_copied_recipe_runs_its_own_shims_or_is_warned():
    os.mkdir("first")
    Path("first/path.sh").touch()
    Path("first/path.sh").write_bytes(frontend("shims", "shims", cwd="first").stdout)
    shutil.copytree("first", "copy")
    assert not frontend("shims", "shims", "--suppress=lsa", cwd="copy").stderr
    assert frontend("which", "copy").stdout.count(b"--suppress=lsa") == 4

    Path("copy/path.sh").write_text(f'export PATH={os.getcwd()}/first/shims:"$PATH"\n')
    assert "still runs the shims in" in frontend("shims", "copy/shims").stderr


def test_another_frontend_on_pythonpath():
    frontend("shims", "bin")
    Path("other/frontend").mkdir(parents=True)
    Path("other/frontend/__init__.py").touch()
    command = ["bin/compute-mfcc-feats", write_waves({"u": noisy_speech()}), "ark:f.ark"]
    run(command, env=os.environ | {"PYTHONPATH": "other"})
    assert list(load("f.ark")) == ["u"]


@pytest.mark.parametrize(
    ("options", "for_pitch"),
    [({"preset": "robust"}, {}), ({"preset": "live", "keep_noise": 0.1},) * 2],
)
def test_plp_is_suppressed_and_pitch_only_by_a_denoiser(options, for_pitch):
    frontend("shims", "bin", *as_flags(options), "--post=cms")
    waves = write_waves({"u": noisy_speech()})
    run(["bin/compute-plp-feats", waves, "ark:plp.ark"])
    run(["bin/compute-kaldi-pitch-feats", waves, "ark:pitch.ark"])
    expected = Extractor("plp", **options, post="cms")(noisy_speech(), key="u")
    assert_array_equal(load("plp.ark")["u"], expected)
    assert_array_equal(load("pitch.ark")["u"], Extractor("pitch", **for_pitch)(noisy_speech()))


def test_a_folder_that_cannot_go_on_the_path():
    result = frontend("shims", f"a{os.pathsep}b", status=255)
    assert f"a{os.pathsep}b cannot go on PATH" in result.stderr
    assert (result.stdout, os.listdir()) == (b"", [])


@pytest.mark.parametrize("preset", ["jensen2015", "yu2008", "yu2008-tuned", "hung2012"])
def test_a_papers_preset_gives_kaldi_static_features(preset):
    frontend("shims", "bin", f"--preset={preset}")
    run(["bin/compute-mfcc-feats", write_waves({"u": noisy_speech()}), "ark:f.ark"])
    whole = Extractor(preset=preset)(noisy_speech(), key="u")
    assert whole.shape[1] == 39
    assert_array_equal(load("f.ark")["u"], whole[:, :13])
    run(["bin/FrontEnd", "-F", "WAV", "u.wav", "u.htk"])
    assert read_htk("u.htk").features.shape[1] == 42  # Its recipes add none.


def test_steps_after_the_deltas_bring_the_recipes_own_option():
    assert "--delta-opts --delta-order=0" in frontend("shims", "bin", "--post=deltas,mvn").stderr
    run(["bin/compute-mfcc-feats", write_waves({"u": noisy_speech()}), "ark:f.ark"])
    assert load("f.ark")["u"].shape[1] == 39


def test_the_config_that_tune_wrote():
    clean = write_waves({"u": clean_speech()}, name="clean.scp")
    os.rename("u.wav", "clean.wav")
    Path("clean.scp").write_text("u clean.wav\n")
    noisy = write_waves({"u": noisy_speech()})
    options = ["--suppress=lsa", "--num-ceps=9", "--tune=strength", "--iterations=1", "--steps=2"]
    frontend("tune", *options, f"--clean={clean}", f"--noisy={noisy}", "tuned.conf")
    assert "--num-ceps=9" in frontend("shims", "--config=tuned.conf", "bin").stderr
    run(["bin/compute-mfcc-feats", noisy, "ark:f.ark"])
    expected = Extractor.from_kaldi_config("tuned.conf", num_ceps=13)(noisy_speech(), key="u")
    assert_array_equal(load("f.ark")["u"], expected)
    assert "--num-ceps has no effect" in frontend("shims", "--num-ceps=9", "bin", status=255).stderr
