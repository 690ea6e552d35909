"""score --words."""

import json
from pathlib import Path

import pytest

from support import frontend, noisy_speech, wav_bytes, white_noise, write_waves

TEXT = {"a": "one two three four", "b": "five"}
# The errors that the recogniser makes in `a`, by condition. It gets `b` right.
ERRORS = {"clean": 0, "car-20": 0, "car-0": 2, "car--5": 4, "rain-20": 1, "rain-0": 3, "rain--5": 4}
TABLE = """\
14 utterances, 35 words, 14 errors (40.00%)

Word accuracy     car    rain  Average
Clean          100.00  100.00   100.00
20 dB          100.00   80.00    90.00
0 dB            60.00   40.00    50.00
-5 dB           20.00   20.00    20.00
20 to 0 dB      80.00   60.00    70.00
"""
SCORE = "score", "--words", "--conditions=out/mix.tsv"


def write(name, rows):
    Path(name).write_text("".join(f"{key} {words}\n" for key, words in rows.items()))


@pytest.fixture(autouse=True)
def heard(command, in_scratch_folder):
    Path("data").mkdir()
    write_waves(dict.fromkeys(TEXT, noisy_speech(0.5) // 4), name="data/wav.scp")
    write("data/text", TEXT)
    for name in ("car", "rain"):
        Path(f"{name}.wav").write_bytes(wav_bytes(white_noise()))
    command("mix --all --noise=car.wav,rain.wav --snr=clean,20,0,-5 data out")
    rows = {f"{name}-a": " ".join(TEXT["a"].split()[count:]) for name, count in ERRORS.items()}
    rows |= {f"{name}-b": "five" for name in ERRORS}
    write("heard", rows)
    return rows


@pytest.mark.parametrize("text", ["out/text", "ark:out/text", "data/text"])
def test_the_table_comes_from_the_mixtures_words_or_their_sources(text):
    result = frontend(*SCORE, text, "heard")
    assert (result.stdout.decode(), result.stderr) == (TABLE, "")


def test_a_missing_hypothesis_counts_against_the_recogniser(heard):
    del heard["clean-b"]
    write("heard", heard | {"stray": "one"})
    result = frontend(*SCORE, "--json", "out/text", "heard")
    assert "such as clean-b" in result.stderr
    assert "such as stray" in result.stderr
    scores = json.loads(result.stdout)
    assert (scores["errors"], scores["accuracy"]["Clean"]) == (15, [80, 80, 80])


def test_no_mean_hides_a_missing_condition(heard):
    write("text", {key: TEXT[key[-1]] for key in heard if not key.startswith("rain-0")})
    scores = json.loads(frontend(*SCORE, "--json", "text", "heard").stdout)
    assert scores["accuracy"]["20 to 0 dB"] == [80, None, None]


def test_without_conditions_it_gives_the_totals():
    assert frontend("score", "--words", "out/text", "heard").stdout.decode() == TABLE[:44]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--words data/text heard", "heard has none of the keys of data/text"),
        ("--words --conditions=heard out/text heard", "heard is not a mix.tsv"),
        ("--words --conditions=out/mix.tsv other heard", "c has no condition in out/mix.tsv"),
        ("--words --conditions=twice.tsv out/text heard", "twice"),
        ("--conditions=out/mix.tsv out/text heard", "no effect without --words"),
        ("--words empty other", "empty has no words"),
    ],
)
def test_bad_input_is_named(line, cause, command):
    write("other", {"c": "six"})
    write("empty", {"c": ""})
    Path("twice.tsv").write_text(2 * Path("out/mix.tsv").read_text())
    assert cause in command(f"score {line}", 255)
