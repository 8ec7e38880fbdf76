"""How far a frozen Whisper finds masked audio from the clean speech."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from kaldi_voicing.errors import VoicingError
from training.mask.batches import HOP

_TOKENS_A_TICK = 0.035
_CHOICES = 32


def most_worth_hearing(clean: Tensor, count: int, random: np.random.Generator) -> list[int]:
    """Choose streams by their band energies: those with much speech more often."""
    probabilities = (clean.mean(-1) > 0.03).double().mean(0).cpu().numpy() ** 2 + 0.01
    return list(
        random.choice(len(probabilities), count, False, probabilities / probabilities.sum())
    )


class WhisperLoss:
    """Compares what Whisper makes of masked audio with what it makes of the clean speech.

    It hears just those seconds, with no padding to 30.
    """

    def __init__(self, name: str, device: torch.device, bfloat16: bool) -> None:
        try:
            import transformers
        except ImportError:
            raise VoicingError(
                "the Whisper loss needs transformers; or give --whisper-steps 0"
            ) from None
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        model = transformers.WhisperForConditionalGeneration.from_pretrained(
            name, attn_implementation="eager"
        )
        kind = torch.bfloat16 if bfloat16 else torch.float32
        self._model = model.eval().requires_grad_(False).to(device, kind)
        filters = transformers.WhisperFeatureExtractor.from_pretrained(name).mel_filters
        self._filters = torch.tensor(filters.T, dtype=torch.float32, device=device)
        self._window = torch.hann_window(400, device=device)
        self._settings: Any = model.generation_config

    def _encode(self, audio: Tensor) -> Tensor:
        encoder = self._model.model.encoder
        spectra = torch.stft(audio, 400, HOP, window=self._window, return_complex=True)
        power = torch.view_as_real(spectra[..., :-1]).square().sum(-1)
        logs = (self._filters @ power + 1e-10).log10()
        logs = torch.maximum(logs, logs.detach().amax((1, 2), keepdim=True) - 8) / 4 + 1
        x = functional.gelu(encoder.conv1(logs.to(self._model.dtype)))
        x = functional.gelu(encoder.conv2(x)).transpose(1, 2).contiguous()
        x = x + encoder.embed_positions.weight[: x.shape[1]]
        for layer in encoder.layers:
            x = layer(x, None)
            x = x[0] if isinstance(x, tuple) else x
        return encoder.layer_norm(x)

    def _transcribe(self, heard: Tensor, count: int) -> tuple[Tensor, Tensor]:
        """Return the greedy tokens with their prompt, and the logits of those after it."""
        settings, cache, rows = self._settings, None, []
        languages = torch.tensor(list(settings.lang_to_id.values()), device=heard.device)
        task = languages.new_tensor(
            [settings.task_to_id["transcribe"], settings.no_timestamps_token_id]
        )
        tokens = new = languages.new_full((len(heard), 1), settings.decoder_start_token_id)
        for place in range(count + 1):
            step = self._model.model.decoder(
                new, encoder_hidden_states=heard, past_key_values=cache, use_cache=True
            )
            logits = self._model.proj_out(step.last_hidden_state[:, -1].contiguous())
            cache = step.past_key_values
            if place == 0:
                language = languages[logits[:, languages].argmax(-1, keepdim=True)]
                new = torch.cat([language, task.expand(len(heard), -1)], 1)
            else:
                rows.append(logits)
                new = logits.argmax(-1, keepdim=True)
            tokens = torch.cat([tokens, new], 1)
        return tokens[:, :-1], torch.stack(rows, 1)

    def _among_likeliest(self, wanted: Tensor, states: Tensor) -> tuple[Tensor, Tensor]:
        """Return the log probabilities from some logits and from some states, among the few tokens
        that either finds likely. All 50,000 would take as long as the encoder."""
        with torch.no_grad():
            both = wanted, self._model.proj_out(states)
            ids = torch.maximum(*(x - x.amax(-1, keepdim=True) for x in both)).topk(_CHOICES)[1]
        found = (self._model.proj_out.weight[ids].float() * states[:, :, None]).sum(-1)
        return wanted.gather(-1, ids).float().log_softmax(-1), found.log_softmax(-1)

    def losses(self, masked: Tensor, clean: Tensor) -> tuple[Tensor, Tensor]:
        """Return the encoder's distance, and the divergence of the decoder's choices."""
        # In use, the recogniser's frames lie anywhere among the mask's.
        shift = int(torch.randint(2 * HOP, ()))
        part = slice(shift, shift - 2 * HOP)
        heard = self._encode(masked[:, part])
        with torch.no_grad():
            wanted = self._encode(clean[:, part])
        distance = ((heard - wanted).float().square().mean((1, 2)) + 1e-3).sqrt().mean()
        count = round(_TOKENS_A_TICK * masked.shape[1] / HOP)
        with torch.no_grad():
            tokens, logits = self._transcribe(wanted, count)
        states = self._model.model.decoder(tokens, encoder_hidden_states=heard, use_cache=False)
        last = states.last_hidden_state[:, -count:].contiguous()  # or PyTorch copies the matrix
        probabilities, found = self._among_likeliest(logits, last)
        divergences = (probabilities.exp() * (probabilities - found)).sum(-1)
        is_said = tokens[:, -count:] != self._model.config.eos_token_id
        weights = is_said.cumprod(1) * probabilities.amax(-1).exp()  # its guesses teach little
        return distance, (weights * divergences).sum() / weights.numel()
