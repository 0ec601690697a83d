"""Sound files. Offers `reading`, `writing`, `results`, `track_choice`, `pair` and `folders`."""
