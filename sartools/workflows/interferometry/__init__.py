"""The stages that `interferogram`, `unwrap` and `dem` share."""
