"""A call: the cleaned microphone, for other programs. Offers `job`."""
