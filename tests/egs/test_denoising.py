"""The comparison of denoisers, without the packages that score and recognise."""

import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frontend import Denoiser, FrontendError

from platforms import needs_shell
from support import ROOT, clean_speech, wav_bytes, white_noise


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "egs" / "denoising")
    names = ("conditions", "denoisers", "measures", "tables")
    yield [__import__(name) for name in names]
    for name in names:
        del sys.modules[name]


@needs_shell
def test_ours_and_a_peer_whose_audio_is_kept(example):
    conditions, denoisers, measures, _ = example
    for folder, samples in (("speech", clean_speech()), ("noise", white_noise())):
        Path(folder).mkdir()
        Path(folder, "a.wav").write_bytes(wav_bytes(samples))
    items = list(conditions.sentences(Path("speech"), conditions.noises_in(Path("noise"), []), 1))
    ratios = [
        measures.si_sdr(item.noisy.astype(float), item.clean.astype(float)) for item in items[1:]
    ]
    assert np.diff(ratios) == pytest.approx([-5, -5], abs=0.2)

    assert_array_equal(
        denoisers.ours("--preset=live", items)[2], Denoiser(preset="live")(items[2].noisy)
    )
    for _ in range(2):
        copied = denoisers.peer("echo >>runs; cp", items, Path(), takes_folders=False)
        assert_array_equal(copied[3], items[3].noisy)
    assert len(Path("runs").read_text()) == len(items)
    with pytest.raises(FrontendError, match="wrote nothing for Clean-a"):
        denoisers.peer("true", items, Path(), takes_folders=True)


def test_the_journal_computes_once_and_survives_a_cut(example):
    journal, groups = example[2].Journal, [(white_noise(n),) for n in (5, 3, 5)]
    assert journal(Path("j")).get(groups, lambda batch: [len(x) for (x,) in batch]) == [5, 3, 5]
    Path("j").write_text(Path("j").read_text()[:-3])
    for fill in ("new", "newer"):
        assert journal(Path("j")).get(groups, lambda _, fill=fill: [fill]) == ["new", 3, "new"]


def test_the_interval_is_paired(example):
    before = np.random.default_rng(0).integers(1, 40, 30).astype(float)
    change = example[3].relative_change([f"u{i // 3}" for i in range(30)], 0.8 * before, before)
    assert change == pytest.approx((-20, -20, -20))
