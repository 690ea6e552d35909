"""The plug-in for Kaldi: in its decoder, with a model of ten made-up words, and under nnet3."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from common import synthetic
from support import ROOT, load, noisy_speech, run, to_int16, write_waves

OPTIONS = "--preset=live --post=cms,deltas --post-window=3"
# The words, 1 to 10, are each one phone, and 11 is the pause. Each phone has three states.
STATES = "".join(
    f"<State> {n} <PdfClass> {n} <Transition> {n} 0.8 <Transition> {n + 1} 0.2 </State> "
    for n in range(3)
)
TOPOLOGY = (
    f"<Topology> <TopologyEntry> <ForPhones> {' '.join(map(str, range(1, 12)))} </ForPhones> "
    f"{STATES}<State> 3 </State> </TopologyEntry> </Topology>"
)
TRAINING = """
fstcompile L.txt | fstarcsort --sort_type=olabel >L.fst
gmm-init-mono --train-feats=ark:train.ark topology 39 m tree
compile-train-graphs tree m L.fst ark:text ark:graphs
align-equal-compiled ark:graphs ark:train.ark ark:alignments
for gaussians in 33 40 50 60 70 80; do
  gmm-acc-stats-ali m ark:train.ark ark:alignments stats
  gmm-est --mix-up=$gaussians m stats m
  gmm-align-compiled --beam=300 m ark:graphs ark:train.ark ark:alignments
done
compile-train-graphs-fsts --self-loop-scale=0.1 --transition-scale=1 tree m L.fst ark:G.txt \\
  'scp:echo any HCLG.fst |'
gmm-decode-faster m HCLG.fst ark:test.ark ark,t:offline
"""


# From the alignments of that model, on features that Kaldi's own programs normalise and splice.
LDA_TRAINING = """
spliced() { apply-cmvn --norm-vars cmvn ark:$1 ark:- | splice-feats --left-context=3 \\
  --right-context=3 ark:- ark:-; }
compute-cmvn-stats ark:train.mfcc cmvn
ali-to-post ark:alignments ark:posteriors
spliced train.mfcc | acc-lda m ark:- ark:posteriors lda.acc
est-lda --dim=39 lda.mat lda.acc
for part in train test; do spliced $part.mfcc | transform-feats lda.mat ark:- ark:$part.ark; done
"""


def sentences(name, count, rng):
    texts = {f"{name}{number:02}": rng.integers(10, size=4) for number in range(count)}
    waves = {}
    for key, words in texts.items():
        speech = np.concatenate([np.pad(synthetic.word(w, 16000, rng), 2400) for w in words])
        waves[key] = to_int16(speech + 500 * synthetic.noise(len(speech), rng.integers(2**31)))
    write_waves(waves, name=f"{name}.scp")
    return {key: " ".join(f"11 {word + 1} 11" for word in words) for key, words in texts.items()}


def words_in(path):
    rows = map(str.split, Path(path).read_text().splitlines())
    return {key: [word for word in words if word != "11"] for key, *words in rows}


@pytest.fixture
def make(kaldi_bin, prefix, monkeypatch):
    if not (kaldi_bin.parent / "include" / "kaldi").is_dir():
        pytest.skip("the decoder's Makefile needs conda-forge's Kaldi")
    monkeypatch.setenv("PATH", str(kaldi_bin), prepend=os.pathsep)
    settings = f"KALDI={kaldi_bin.parent}", f"FRONTEND={prefix}", "CXXFLAGS=-Werror -O0"
    return lambda *goal: run(["make", "-f", ROOT / "recipes/kaldi/Makefile", *settings, *goal])


def test_it_gives_the_words_of_the_offline_features(command, make):
    rng = np.random.default_rng(0)
    for name, count, text in (("train", 30, "text"), ("test", 10, "truth")):
        spoken = sentences(name, count, rng)
        Path(text).write_text("".join(f"{key} {words}\n" for key, words in spoken.items()))
        command(f"compute-mfcc-feats {OPTIONS} scp:{name}.scp ark:{name}.ark")
    loop = "".join(f"0 0 {word} {word}\n" for word in range(1, 12)) + "0\n"
    for name, text in (("topology", TOPOLOGY), ("L.txt", loop), ("G.txt", f"any \n{loop}\n")):
        Path(name).write_text(text)
    run(["sh", "-ec", TRAINING])

    make()
    command(f"export {OPTIONS} p.plan")
    run(["./frontend-decode", "p.plan", "m", "HCLG.fst", "scp:test.scp", "ark,t:online"])
    online, truth = words_in("online"), words_in("truth")
    assert online == words_in("offline")
    assert (
        sum(online[key] == truth[key] for key in truth) >= 4
    )  # So the test is of a model that works.

    for name in ("train", "test"):
        command(f"compute-mfcc-feats scp:{name}.scp ark:{name}.mfcc")
    run(["sh", "-ec", LDA_TRAINING + TRAINING])
    command("export --post=cmvn:cmvn,splice:3,transform:lda.mat lda.plan")
    for name in ("cmvn", "lda.mat"):
        os.remove(name)  # The plan has them.
    decode = ["./frontend-decode", "lda.plan", "m", "HCLG.fst"]
    run([*decode, "scp:test.scp", "ark,t:online"])
    online = words_in("online")
    assert online == words_in("offline")
    assert sum(online[key] == truth[key] for key in truth) >= 4

    waves = write_waves({"short": noisy_speech()[:100], "long": noisy_speech()})
    assert "short: no path" in run([*decode, waves, "ark,t:online"]).stderr
    assert list(words_in("online")) == ["long"]
    assert "8000" in run([*decode, write_waves({"u": noisy_speech()}, 8000), "ark:o"], 255).stderr


NETWORK = """input-node name=input dim=13
input-node name=ivector dim=4
component name=a type=AffineComponent input-dim=17 output-dim=33
component-node name=a component=a input=Append(Offset(input, -1), ReplaceIndex(ivector, t, 0))
output-node name=output input=a
"""
NNET3 = """
compute-mfcc-feats --config=mfcc.conf scp:wav.scp ark:feats
compute-cmvn-stats ark:feats cmvn
gmm-global-init-from-feats --num-gauss=2 ark:feats ubm
gmm-global-to-fgmm ubm - | ivector-extractor-init --ivector-dim=4 - extractor
gmm-init-mono topology 13 gmm tree
nnet3-init network - | nnet3-am-init gmm - m
./plug_in_nnet3 --mfcc-config=mfcc.conf --ivector-extraction-config=ivector.conf p.plan m u.wav >out
"""
IVECTORS = (
    "--lda-matrix=lda --global-cmvn-stats=cmvn --cmvn-config=empty --splice-config=splice.conf "
    "--diag-ubm=ubm --ivector-extractor=extractor"
)
README = (ROOT / "recipes/kaldi/README.md").read_text("utf-8")


def test_the_manuals_lines_for_nnet3_match_kaldis_pipeline_and_ignore_empty_chunks(command, make):
    write_waves({"u": noisy_speech(3)})
    identity = "\n".join(" ".join(map(str, row)) for row in np.eye(13))
    for name, text in {
        "readme.inc": re.search(r"(?s)```cpp\n(.*?)```", README)[1],
        "topology": TOPOLOGY,
        "network": NETWORK,
        "lda": f"[\n{identity} ]",
        "empty": "",
        "mfcc.conf": "--dither=0",
        "splice.conf": "--left-context=0\n--right-context=0",
        "ivector.conf": IVECTORS.replace(" ", "\n"),
    }.items():
        Path(name).write_text(text)
    shutil.copy(Path(__file__).with_name("plug_in_nnet3.cc"), ".")
    make("plug_in_nnet3")
    command("export --config=mfcc.conf p.plan")
    run(["sh", "-ec", NNET3])
    likelihoods = load("out")
    assert len(likelihoods["ours"]) == 298
    np.testing.assert_allclose(likelihoods["ours"], likelihoods["kaldi"], atol=1e-3)


def test_the_manuals_edit_of_wav_scp_takes_files_and_pipes(
    command, kaldi, frontend_run, monkeypatch
):
    monkeypatch.setenv("PATH", str(frontend_run.parent), prepend=os.pathsep)
    write_waves({"a b": noisy_speech(0.5)})
    for folder in ("data/test", "data/test_piped"):
        os.makedirs(folder)
    Path("data/test/wav.scp").write_text("file\ta b.wav \npipe cat 'a b.wav' | \n")
    command("export --kind=denoise --preset=voice voice.plan")
    run(["sh", "-ec", re.search(r"(?m)^sed (.*\\\n)*.*", README)[0]])
    command("denoise --preset=voice 'a b.wav' clean.wav")
    clean = Path("clean.wav").read_bytes()
    copied = kaldi("wav-copy", "scp:data/test_piped/wav.scp", "ark:-").stdout
    assert copied == b"file " + clean + b"pipe " + clean
