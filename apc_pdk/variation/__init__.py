"""The statistical model: how a made chip differs from the drawn one, and samples of such chips."""
