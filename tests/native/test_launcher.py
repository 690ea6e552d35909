"""The shims of HCopy and ETSI's programs, which skip Python once it has left them a plan."""

import contextlib
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from frontend._models.subband_rnn.model_file import built_in

from platforms import limiting_files, symlink
from support import frontend, noisy_speech, run, wav_bytes

SPEECH = [noisy_speech(0.5, seed=seed) for seed in range(2)]
CONFIG = "TARGETKIND = MFCC_0_D_A\nTARGETRATE = 100000\nWINDOWSIZE = 250000\nADDDITHER = -1\n"
WAV = "SOURCEFORMAT = WAV\n"
FORMS = {
    "wav": wav_bytes,
    "sph": lambda samples: wav_bytes(samples, format="NIST", endian="BIG"),
    "raw": lambda samples: samples.astype(">i2").tobytes(),
    "htk": lambda samples: wav_bytes(samples, format="HTK"),
}
# Python names each module that it loads under this, and the launcher takes no notice.
TELLING = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}


@pytest.fixture(autouse=True)
def shims(command, in_scratch_folder):
    command("shims bin")
    Path("c").write_text(CONFIG + WAV)
    for suffix, encode in FORMS.items():
        for name, samples in zip("ab", SPEECH, strict=True):
            Path(f"{name}.1.{suffix}").write_bytes(encode(samples))


def call(line, status=0, preexec_fn=None, **environment):
    """Returns whether Python ran, and the rest of what was printed."""
    tool, *words = line.split()
    result = run([f"bin/{tool}", *words], status, env=TELLING | environment, preexec_fn=preexec_fn)
    lines = result.stderr.splitlines()
    log = [line for line in lines if not line.startswith("import time")]
    return len(log) < len(lines), (result.stdout, log)


def assert_as_python(line, *, is_quick, **environment):
    used_python, printed = call(line, **environment)
    ours = Path("out").read_bytes()
    os.remove("out")
    with pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        expected = frontend(*line.split())
    assert ours == Path("out").read_bytes()
    assert printed == (expected.stdout, expected.stderr.splitlines())
    assert used_python != is_quick


@pytest.mark.parametrize(
    ("line", "config"),
    [
        ("HCopy -C c {}.wav out", WAV),
        ("HCopy -T 1 -t 10 -C c ./{}.wav out", WAV + "SAVECOMPRESSED = T\nPRESET = live\n"),
        ("HCopy -C c -F NIST {}.sph out --post=cms", "NATURALWRITEORDER = T\nSAVECOMPRESSED = T\n"),
        ("HCopy -C c {}.raw out", "SOURCEFORMAT = NOHEAD\nSOURCERATE = 625\nBYTEORDER = BIG\n"),
        ("HCopy -C c {}.htk out", "SAVEWITHCRC = F\nTARGETKIND = PLP_E_Z\nUSEPOWER = T\n"),
        ("FrontEnd -F RAW -fs 8 -swap {}.raw out --suppress=gp-draw", ""),
        ("FrontEnd {}.sph out -q -noh -noc0", ""),
        ("AdvFrontEnd -F RAW -fs 8 -swap {}.raw out", ""),
    ],
)
def test_the_second_file_needs_no_python_and_gets_the_same(line, config):
    Path("c").write_text(CONFIG + config)
    assert call(line.format("a.1"))[0]
    os.remove("out")
    assert_as_python(line.format("b.1"), is_quick=True)


def test_auroras_two_lines_for_the_advanced_front_end():
    first, second = "AdvFrontEnd -q -F WAV {}.1.wav tmp {}", "derivCalc -COMB tmp out {}"
    for name, is_quick in (("a", False), ("b", True)):
        assert call(first.format(name, "flags"))[0] != is_quick
        frontend(*first.format(name, "expected").split())
        assert Path("flags").read_text() == Path("expected").read_text()
        Path("flags").write_bytes(b"0\n1\n" * 22)
        for flags in ("flags", ""):
            assert_as_python(second.format(flags), is_quick=is_quick)

    for line, cause in (
        (first.format("b", "c"), "c holds other text"),
        ("AdvFrontEnd -q -F WAV b.1.wav new ./new", "two outputs are one file"),
        ("derivCalc -COMB tmp tmp flags", "both read and written"),
        (second.format("c"), "not a file of speech flags"),
        ("derivCalc -COMB out new flags", "must be AdvFrontEnd's"),
    ):
        assert cause in call(line, 1)[1][1][0]
    Path("flags").write_text("1\n")
    assert "has 1 flags" in call(second.format("flags"), 1)[1][1][0]


def test_old_features_are_replaced_but_audio_is_not():
    call("HCopy -C c a.1.wav out")
    os.chmod("out", 0o640)
    mode = os.stat("out").st_mode
    assert not call("HCopy -C c b.1.wav out")[0]
    assert os.stat("out").st_mode == mode
    for target in ("a.1.wav", "b.1.wav", "a.1.htk"):
        before = Path(target).read_bytes()
        assert "holds audio" in call(f"HCopy -C c b.1.wav {target}", 1019 % 256)[1][1][0]
        assert Path(target).read_bytes() == before


def test_a_dangling_link_stays_and_leads_to_the_output():
    call("HCopy -C c b.1.wav out")
    symlink("stored", "link")
    call("HCopy -C c b.1.wav link")
    assert os.path.islink("link")
    assert Path("stored").read_bytes() == Path("out").read_bytes()


def test_a_limit_on_the_size_of_files_gets_pythons_error():
    call("HCopy -C c a.1.wav out")
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    _, (_, log) = call("HCopy -C c b.1.wav out", 1014 % 256, limiting_files(1000))
    assert "File too large" in log[0]
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before


def change_config():
    """Even with its size and time kept."""
    old = os.stat("more")
    Path("more").write_text("NUMCHANS = 24\n")
    os.utime("more", ns=(old.st_atime_ns, old.st_mtime_ns))


def each_entry(damage):
    for path in Path("bin/.cache").iterdir():
        path.write_bytes(damage(path.read_bytes()))


CHANGES = {
    "an included config": change_config,
    "the model": lambda: Path("model").write_bytes(Path(built_in("gentle")).read_bytes()),
    "the rate": lambda: Path("b.1.wav").write_bytes(wav_bytes(SPEECH[1], 8000)),
    "stereo": lambda: Path("b.1.wav").write_bytes(wav_bytes(np.stack(SPEECH, axis=1))),
    "24 bits": lambda: Path("b.1.wav").write_bytes(wav_bytes(SPEECH[1], subtype="PCM_24")),
    "a joined file": lambda: Path("b.1.wav").write_bytes(2 * wav_bytes(SPEECH[1])),
    "a cut entry": lambda: each_entry(lambda data: data[:-20]),
    "an altered entry": lambda: each_entry(lambda data: data[:-90] + b"?" + data[-89:]),
    "an empty entry": lambda: each_entry(lambda _: b""),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_goes_back_to_python(change):
    Path("c").write_text(f"{CONFIG}{WAV}#include more\nPRESET = live\nLEARNEDMODEL = model\n")
    Path("more").write_text("NUMCHANS = 26\n")
    Path("model").write_bytes(Path(built_in("live")).read_bytes())
    call("HCopy -C c a.1.wav out")
    assert not call("HCopy -C c b.1.wav out")[0]
    CHANGES[change]()
    assert_as_python("HCopy -C c b.1.wav out", is_quick=False)


def test_the_environment_and_the_shims_own_options_count(command):
    Path("h").write_text("NUMCHANS = 24\n")
    call("HCopy -C c a.1.wav out")
    assert_as_python("HCopy -C c b.1.wav out", is_quick=False, HCONFIG="h")
    plain = Path("out").read_bytes()
    command("shims --suppress=lsa bin")
    assert call("HCopy -C c b.1.wav out", HCONFIG="h")[0]
    assert Path("out").read_bytes() != plain


@pytest.mark.parametrize(
    ("options", "config"),
    [("-s 1000000", ""), ("-A", ""), ("", "SUPRESS = lsa\n"), ("", "HWAVEFILTER = 'cat $'\n")],
)
def test_a_call_that_does_more_is_always_pythons(options, config):
    Path("c").write_text(CONFIG + WAV + config)
    call(f"HCopy {options} -C c a.1.wav out")
    assert_as_python(f"HCopy {options} -C c b.1.wav out", is_quick=False)


def test_an_unwritable_cache_only_costs_time():
    Path("bin/.cache").write_text("in the way")
    call("HCopy -C c a.1.wav out")
    assert_as_python("HCopy -C c b.1.wav out", is_quick=False)


def test_parallel_jobs():
    def job(number):
        for turn in range(4):
            call(f"HCopy -C c b.1.wav job{number}-{turn}")
            for entry in Path("bin/.cache").glob("*1"):
                with contextlib.suppress(OSError):
                    entry.unlink()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(job, range(4)))
    frontend("HCopy", "-C", "c", "b.1.wav", "out")
    assert [path.read_bytes() for path in Path().glob("job*")] == [Path("out").read_bytes()] * 16
