import json
import re
import sys
from pathlib import Path

import pytest

from frontend import Extractor
from frontend._evaluate.score import FeatureError
from frontend._options import Option
from frontend._train.tuning import sadla

from platforms import THEN
from support import clean_speech, frontend, noisy_speech, wav_bytes, write_waves

X = Option("x", float, 0.0, "", -10, 10)


def trials(error, step=1.0, steps=6, least_step=0.0, tolerance=0.0, seed=0, option=X):
    tried = []

    def objective(values, parts):
        tried.append(values["x"])
        return error(values["x"])

    schedule = sadla.Schedule(1, steps, tolerance, seed)
    best = sadla.tune(objective, {"x": 0}, [sadla.Parameter(option, step, least_step)], schedule)
    return tried, best["x"]


def test_the_steps_follow_table_2():
    # Better twice: x 1.2. Worse: x -0.5. Better after worse: x 0.5. Better again: x 1.2.
    tried, best = trials(lambda x: abs(x - 2.3))
    assert tried == pytest.approx([0, 1, 2.2, 3.64, 2.92, 2.56, 2.128])
    assert best == 2.2


def test_it_stops_at_the_least_step_and_keeps_to_the_range():
    assert trials(lambda x: 0, least_step=0.3)[0] == [0, 1, 0.5]
    assert max(trials(lambda x: -x, step=4)[0]) == 10
    assert trials(lambda x: abs(x - 3), option=X._replace(type=int))[0][:4] == [0, 1, 2, 3]


def test_it_picks_at_random_among_the_equally_good():
    picks = {
        trials(lambda x: 0.01 * abs(x), steps=2, tolerance=0.006, seed=s)[1] for s in range(20)
    }
    assert picks == {0, 0.5}


def test_each_iteration_adds_a_part_as_in_table_1():
    calls = []
    parameters = [sadla.Parameter(X._replace(name=name), 1, 0) for name in "xy"]
    sadla.tune(
        lambda v, parts: calls.append((parts, *v.values())) or 1 / (1 + sum(v.values())),
        {"x": 0, "y": 0},
        parameters,
        sadla.Schedule(2, 1, 0, 0),
    )
    assert calls == [
        (1, 0, 0),
        (1, 1, 0),
        (1, 1, 0),
        (1, 1, 1),
        (2, 1, 1),
        (2, 2, 1),
        (2, 2, 1),
        (2, 2, 2),
    ]


OBJECTIVE = """
import os, sys
values = dict(line.strip().split("=") for line in open(sys.argv[1]))
with open("calls", "a") as calls:
    print(values, file=calls)
if os.path.exists("fail") and len(open("calls").readlines()) == 9:
    sys.exit(3)
strength, threshold = float(values["--strength"]), float(values["--mcra-threshold"])
print("decoding...")
print((strength - 0.5) ** 2, (strength - 1.5) ** 2 + (threshold - 8) ** 2)
"""
COUNTING = f'--command=echo "$1">>ran{THEN} echo 1'  # It notes each trial.


def config(path):
    return dict(line.split("=") for line in Path(path).read_text().splitlines())


def test_it_finds_a_known_optimum_and_resumes_without_repeating():
    Path("objective.py").write_text(OBJECTIVE)
    command = f'--command="{sys.executable}" -S objective.py'
    arguments = [
        "tune",
        "--suppress=lsa",
        "--tune=strength,mcra-threshold",
        "--beta=0.75",
        command,
        "best.conf",
    ]
    Path("fail").touch()
    assert "status 3" in frontend(*arguments, status=255).stderr
    Path("fail").unlink()
    frontend(*arguments)
    assert float(config("best.conf")["--strength"]) == pytest.approx(0.75, abs=0.02)
    assert float(config("best.conf")["--mcra-threshold"]) == pytest.approx(8, abs=0.1)
    calls = Path("calls").read_text().splitlines()
    assert len(calls) == len(set(calls)) + 1  # Only the one that failed.


@pytest.fixture
def audio():
    """The flags that name clean sentences and their noisy copies."""
    for side, speech in (("clean", clean_speech), ("noisy", noisy_speech)):
        for i in range(3):
            Path(f"{side}{i}.wav").write_bytes(wav_bytes(speech(seed=i)))
        Path(f"{side}.scp").write_text("".join(f"u{i} {side}{i}.wav\n" for i in range(3)))
    return "--clean=scp:clean.scp", "--noisy=scp:noisy.scp"


def test_the_feature_error_undoes_a_bad_setting_and_the_config_works(audio):
    options = ["--suppress=lsa", "--strength=4", "--tune=strength:-1"]
    frontend("tune", *options, *audio, "best.conf")
    assert 0.5 < float(config("best.conf")["--strength"]) < 2
    log = frontend("compute-mfcc-feats", "--config=best.conf", "scp:noisy.scp", "ark:f.ark").stderr
    assert "--suppress=lsa" in log


def final_errors(log):
    pattern = r"went from \S+ to (\S+)\. Without suppression it is (\S+)\."
    return map(float, re.search(pattern, log).groups())


def test_the_defaults_do_not_reward_doing_nothing(audio):
    options = ("--suppress=mfcc-mmse", "--tune=strength,mmse-prior-floor-db:3")
    log = frontend("tune", *options, *audio, "best.conf").stderr
    assert float(config("best.conf")["--strength"]) > 0.7
    assert "WARNING" not in log

    expected = FeatureError()
    for i in range(3):
        clean, noisy = (Extractor()(s(seed=i), key=f"u{i}") for s in (clean_speech, noisy_speech))
        expected.add(f"u{i}", clean, noisy)
    tuned, plain = final_errors(log)
    assert plain == pytest.approx(expected.overall, rel=1e-4)
    assert tuned < 0.95 * plain


def test_a_result_that_is_no_better_than_no_suppression_gets_a_warning(audio):
    options = ("--suppress=mfcc-mmse", "--tune=strength", "--beta=1")
    log = frontend("tune", *options, *audio, "best.conf").stderr
    assert "best.conf gains little or nothing over no suppression" in log


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--command=true"], "--tune must name"),
        (["--tune=draws", "--command=true"], "no value to start from"),
        (["--tune=window-type", "--command=true"], "numeric"),
        (["--tune=dither"], "either --command"),
        (["--tune=dither", "--command=echo done"], "must end by printing"),
    ],
)
def test_refusals(options, cause):
    assert cause in frontend("tune", *options, "best.conf", status=255).stderr
    assert not Path("best.conf").exists()


def test_scores_are_not_reused_after_a_named_file_changes():
    options = ("--suppress=lsa", "--noise-sample=n.wav", "--tune=strength", "--steps=1")
    trials_so_far = []
    for seed in (0, 0, 1):
        write_waves({"n": noisy_speech(seed=seed)})
        frontend("tune", *options, "--iterations=1", COUNTING, "best.conf")
        trials_so_far.append(Path("ran").read_text().count("\n"))
    assert trials_so_far == [2, 2, 4]


@pytest.mark.parametrize(
    ("method", "later"),
    [("lsa", ["prior_feedback"]), ("mse", ["mse_settled_filter", "mse_frame_weight"])],
)
def test_scores_that_were_stored_without_later_options_are_reused(method, later):
    options = (f"--suppress={method}", "--tune=strength", "--steps=1", "--iterations=1")
    frontend("tune", *options, COUNTING, "best.conf")
    stored = {}
    for key, errors in json.loads(Path("best.conf.scores").read_text()).items():
        trial = json.loads(key)
        for name in later:
            del trial[1][name]
        stored[json.dumps(trial)] = errors
    Path("best.conf.scores").write_text(json.dumps(stored))
    frontend("tune", *options, COUNTING, "best.conf")
    assert Path("ran").read_text().count("\n") == 2


def test_scores_that_chose_a_model_by_a_flag_are_reused():
    options = ("--suppress=learned2", "--learned-model=live", "--tune=strength", "--steps=1")
    frontend("tune", *options, COUNTING, "best.conf")
    scores, trials = Path("best.conf.scores"), Path("ran").read_text()
    stored, count = re.subn(
        r'learned_model\\": [^,]*', r'learned_live\\": true', scores.read_text()
    )
    assert count == trials.count("\n")
    scores.write_text(stored)
    frontend("tune", *options, COUNTING, "best.conf")
    assert Path("ran").read_text() == trials
