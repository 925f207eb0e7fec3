"""The paper's part: features, their expansion, and the primal models."""
