"""What the compiled code is made with. Internal: shared with aec_app, and no part of the public interface."""
