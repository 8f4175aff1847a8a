"""The one check of a design, the step from a claim to a result, and why a case fails."""
