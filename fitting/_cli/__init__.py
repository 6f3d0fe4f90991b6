"""The epifit command."""
