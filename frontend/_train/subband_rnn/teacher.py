"""How far apart two signals are to a Whisper model's encoder, which is not changed."""

import torch
from torch import Tensor, nn
from torch.nn.functional import gelu

from frontend._errors import FrontendError
from frontend._plan.analyses import whisper

_LEVEL = 0.05  # Of ordinary speech, where full scale is 1.
_LEAST_POWER = 1e-7  # Whisper's floor is 80 dB below the peak, which is about 10 at that level.


class Teacher(nn.Module):
    def __init__(self, name: str, device: torch.device) -> None:
        import transformers

        super().__init__()
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        try:
            if (kind := transformers.AutoConfig.from_pretrained(name).model_type) != "whisper":
                raise ValueError(f"it is a {kind} model, not a Whisper")
            self._precision = torch.bfloat16 if device.type == "cuda" else torch.float32
            model = transformers.WhisperModel.from_pretrained(name, dtype=self._precision)
        except (OSError, ValueError) as error:
            raise FrontendError(f"cannot use --teacher={name}: {error}") from None
        self._encoder = model.encoder.requires_grad_(False).eval()
        analysis, _ = whisper.build(
            {"sample_frequency": 16000.0, "num_mel_bins": model.config.num_mel_bins}
        )
        self._shift = analysis.frame_shift
        self._window = nn.Buffer(torch.tensor(_LEVEL * analysis.window).float())
        self._filterbank = nn.Buffer(torch.tensor(analysis.filterbank.T).float())

    def forward(self, heard: Tensor, target: Tensor) -> Tensor:
        """Both are examples x samples, where speech has unit power."""
        return (self._encode(heard) - self._encode(target)).abs().mean(dtype=torch.float32)

    def _encode(self, samples: Tensor) -> Tensor:
        """The encoder's own `forward` would insist on 30 seconds."""
        spectra = torch.fft.rfft(samples.unfold(1, len(self._window), self._shift) * self._window)
        power = torch.view_as_real(spectra).square().sum(-1) @ self._filterbank
        features = ((power + _LEAST_POWER).log10() / 4 + 1).to(self._precision)
        encoder = self._encoder
        x = gelu(encoder.conv2(gelu(encoder.conv1(features.mT)))).mT.contiguous()
        x = x + encoder.embed_positions.weight[: x.shape[1]]
        for layer in encoder.layers:
            x = layer(x, None)
        return encoder.layer_norm(x)
