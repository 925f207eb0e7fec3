"""How the clouds move, and what that brings to the Sun."""
