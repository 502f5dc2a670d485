"""Who is exposed to whom, who holds the same bonds, and how well the model fits."""
