"""What FFmpeg cannot do with an MP4."""
