"""Work in another process. Offers `worker` and `messages`."""
