import pytest

from support import optional


@pytest.fixture
def small_whisper(tmp_path):
    """The folder of an untrained one, so that nothing is downloaded."""
    transformers = optional("transformers")
    optional("torch").manual_seed(0)
    sizes = {"layers": 1, "attention_heads": 2, "ffn_dim": 16}
    sides = {f"{side}_{name}": sizes[name] for side in ("encoder", "decoder") for name in sizes}
    config = transformers.WhisperConfig(d_model=16, init_std=0.1, **sides)
    transformers.WhisperModel(config).save_pretrained(tmp_path / "whisper")
    return str(tmp_path / "whisper")
