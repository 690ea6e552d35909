"""The plug-in for Kaldi, in its decoder, with a small model of ten made-up words."""

import os
from pathlib import Path

import numpy as np
import pytest

from common import synthetic
from support import ROOT, run, to_int16, write_waves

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


def test_it_gives_the_words_of_the_offline_features(command, kaldi_bin, prefix):
    if not (kaldi_bin.parent / "include" / "kaldi").is_dir():
        pytest.skip("the decoder's Makefile needs conda-forge's Kaldi")
    rng = np.random.default_rng(0)
    for name, count, text in (("train", 30, "text"), ("test", 10, "truth")):
        spoken = sentences(name, count, rng)
        Path(text).write_text("".join(f"{key} {words}\n" for key, words in spoken.items()))
        command(f"compute-mfcc-feats {OPTIONS} scp:{name}.scp ark:{name}.ark")
    loop = "".join(f"0 0 {word} {word}\n" for word in range(1, 12)) + "0\n"
    for name, text in (("topology", TOPOLOGY), ("L.txt", loop), ("G.txt", f"any \n{loop}\n")):
        Path(name).write_text(text)
    run(["sh", "-ec", TRAINING], env={**os.environ, "PATH": f"{kaldi_bin}:{os.environ['PATH']}"})

    places = f"KALDI={kaldi_bin.parent}", f"FRONTEND={prefix}"
    run(["make", "-f", ROOT / "recipes/kaldi/Makefile", *places, "CXXFLAGS=-Werror -O0"])
    command(f"export {OPTIONS} p.plan")
    run(["./frontend-decode", "p.plan", "m", "HCLG.fst", "scp:test.scp", "ark,t:online"])
    online, truth = words_in("online"), words_in("truth")
    assert online == words_in("offline")
    assert (
        sum(online[key] == truth[key] for key in truth) >= 4
    )  # So the test is of a model that works.
