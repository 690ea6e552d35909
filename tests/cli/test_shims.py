import os
import shutil
from pathlib import Path

from numpy.testing import assert_array_equal

from frontend import Extractor

from support import ROOT, frontend, load, noisy_speech, run, wav_bytes, white_noise, write_waves

WHICH = ROOT / "recipes" / "kaldi" / "which_extractor.sh"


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
    name = 'it\'s $(touch hacked) "é"\n.wav'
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
    Path("bin/compute-fbank-feats").write_text("the real one")
    assert "not a shim" in frontend("shims", "bin", status=255).stderr
    assert os.listdir("bin") == ["compute-fbank-feats"]


def test_the_check_follows_path_sh():
    os.mkdir("kaldi")
    for name in ("compute-mfcc-feats", "compute-fbank-feats"):
        shutil.copy(shutil.which("true"), f"kaldi/{name}")
    Path("path.sh").write_text("export PATH=$PWD/kaldi:$PATH")
    line = frontend("shims", "shims", "--suppress=mfcc-mmse").stdout
    exported_earlier = {**os.environ, "PATH": f"{Path('shims').resolve()}:{os.environ['PATH']}"}
    assert b"NOT frontend" in run([WHICH], env=exported_earlier, status=1).stdout

    with open("path.sh", "ab") as path_sh:
        path_sh.write(line)
    assert run([WHICH, "."]).stdout.count(b"frontend, --suppress=mfcc-mmse") == 2


def test_a_copied_recipe_runs_its_own_shims_or_is_warned():
    os.mkdir("first")
    Path("first/path.sh").touch()
    Path("first/path.sh").write_bytes(frontend("shims", "shims", cwd="first").stdout)
    shutil.copytree("first", "copy")
    assert not frontend("shims", "shims", "--suppress=lsa", cwd="copy").stderr
    assert run([WHICH, "copy"]).stdout.count(b"--suppress=lsa") == 2

    Path("copy/path.sh").write_text(f'export PATH={os.getcwd()}/first/shims:"$PATH"\n')
    assert "still runs the shims in" in frontend("shims", "copy/shims").stderr


def test_another_frontend_on_pythonpath():
    frontend("shims", "bin")
    Path("other/frontend").mkdir(parents=True)
    Path("other/frontend/__init__.py").touch()
    command = ["bin/compute-mfcc-feats", write_waves({"u": noisy_speech()}), "ark:f.ark"]
    run(command, env=os.environ | {"PYTHONPATH": "other"})
    assert list(load("f.ark")) == ["u"]
