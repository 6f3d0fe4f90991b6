"""Model declarations: files, expressions and priors."""
