"""Defaults that the commands and the library share. This module stays quick to import."""

OVERLAP = 0.85, 7
"""The confidence and the number of labels at which policy `overlap` stops."""

UNIFORM = 1.0, 1.0, 0.5
"""Beta(1, 1) and a threshold of one half, as (α, β, d)."""

LEARN = "learn"
"""In place of a threshold: fit it, and the prior, to true labels."""

INPUTS = "inputs"
"""In place of a file of content: the inputs that the tasks carry."""

CALIBRATING = 20
"""With fewer known answers, the accuracy is judged by agreement."""

CROWD = "crowd"
"""The pool of a worker who is not listed in any."""

HIRE_SHARE = 0.07
"""When picking workers, the share of arrivals who are hired."""
