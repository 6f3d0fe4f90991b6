"""Whole jobs: specs, the pipeline, run folders and batches."""
