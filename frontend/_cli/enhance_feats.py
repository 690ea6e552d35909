"""enhance-feats: a filter from archive to archive."""

from collections.abc import Iterable, Iterator

from frontend._arrays import Floats
from frontend._cli import command_line
from frontend._cli.enhancement_flags import summary
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError, warn
from frontend._formats import contents
from frontend._formats.kaldi.features import encode_features, open_features
from frontend._formats.kaldi.writer import TableWriter
from frontend._options import details, enhancement, pick
from frontend._plan import stored
from frontend._plan.analyses import kaldi
from frontend._plan.post import pooling
from frontend._run import inputs
from frontend._run.extracting import COMPRESS

_USAGE = command_line.Usage(
    "Applies post steps to any features, and mel-domain suppression to log filterbank features.",
    "FEATS_RSPECIFIER FEATS_WSPECIFIER",
    {
        "Enhancement options": enhancement.OPTIONS,
        "How the features were made": details(*kaldi.ANY_OPTIONS),
        "Output options": (COMPRESS,),
    },
    like_kaldi=True,
    first=("post", "suppress", "config"),
)


def run(invocation: Invocation) -> int:
    given, (rspecifier, wspecifier) = command_line.parse(invocation, _USAGE)
    settings = enhancement.resolve(given)
    enhancer = stored.FeatureEnhancer(pick(kaldi.ANY_OPTIONS, given), settings)
    speakers = pooling.take_speakers(dict(given))
    invocation.log(summary(settings))

    written = 0
    compress = given.get("compress", False)
    named = inputs.named(enhancement.OPTIONS, given, *invocation.configs)
    with (
        open_features(rspecifier) as reader,
        TableWriter(wspecifier, contents.MATRICES, inputs.table(reader), named) as writer,
    ):
        for done in pooling.finish(_statics(reader, enhancer), speakers):
            parts = encode_features(done.features, text=writer.text, compress=compress)
            writer.write(done.key, parts)
            written += 1
    invocation.log(f"Done {written} utterances.")
    return 0 if written else 1


def _statics(
    table: Iterable[tuple[str, Floats]], enhancer: stored.FeatureEnhancer
) -> Iterator[pooling.Pending[None]]:
    for key, features in table:
        if not len(features):
            warn(f"{key}: the matrix is empty")
        try:
            statics, steps = enhancer.statics(features), enhancer.steps(features.shape[1])
        except FrontendError as error:
            raise FrontendError(f"{key}: {error}") from None
        yield pooling.Pending(key, statics, steps, None)
