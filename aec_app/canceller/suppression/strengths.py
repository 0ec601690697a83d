"""What each setting of `suppression` means."""

from typing import NamedTuple


class Strength(NamedTuple):
    bias: float  # added to the logits of the network's gains
    shut: float  # the gain on top of them while the near end is silent
    comfort: float  # share of the noise's power that is left while the far end talks,
    around_words: float  # and near a talker's words, where holes would be heard


STRENGTHS = {
    "off": None,
    "light": Strength(0.9, 0.3, 1.0, 1.0),
    "moderate": Strength(0.0, 0.005, 0.0005, 0.005),
    "strong": Strength(-0.8, 0.001, 0.0002, 0.001),
}
