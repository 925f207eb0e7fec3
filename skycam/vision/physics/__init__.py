"""The camera's geometry, radiance, and the water in the air."""
