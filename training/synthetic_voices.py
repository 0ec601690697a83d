"""Speech as voice agents play it, from Piper's public-domain voices. The models come from Hugging Face."""

from pathlib import Path

import numpy as np
import soundfile

from .simulator.dice import Dice

VOICES = ("en_US/ljspeech/medium", "en_US/john/medium", "en_GB/cori/high")
FILES_A_VOICE, SENTENCES_A_FILE = 8, 4
PARTS = (
    "Sure, | Thanks for waiting. | I am sorry, but | Good morning! | Just to confirm, | Okay, so | Unfortunately,",
    "your order | the next flight to Zurich | a colleague of mine | the usual Thursday shuttle | that charge | Joyce",
    "should arrive | was changed | can be booked | might get cheaper | has been moved | shows up in our system",
    "at half past six | within three working days | for forty-five euros | near the south bridge | on June the eighth",
    ". Does that suit you? | , if nothing goes wrong. | . Shall I go ahead? | , as you wished. | . Anything else?",
)


def synthesize(folder: Path, seed: int) -> None:
    """A folder that is there is kept."""
    if folder.exists():
        return
    import onnxruntime
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice, SynthesisConfig

    draft, dice = folder.with_suffix(".partial"), Dice(seed)
    draft.mkdir(parents=True, exist_ok=True)
    onnxruntime.set_seed(seed)
    for path in VOICES:
        name = path.replace("/", "-")
        files = (hf_hub_download("rhasspy/piper-voices", f"en/{path}/{name}.onnx{end}") for end in ("", ".json"))
        voice = PiperVoice.load(*files)
        for number in range(FILES_A_VOICE):
            text = " ".join(dice.one_of(part.split(" | ")) for _ in range(SENTENCES_A_FILE) for part in PARTS)
            pieces = voice.synthesize(text, SynthesisConfig(length_scale=dice.spread(0.85, 1.15)))
            samples = np.concatenate([piece.audio_float_array for piece in pieces])
            soundfile.write(draft / f"{name}-{number}.flac", samples, voice.config.sample_rate)
    draft.replace(folder)
