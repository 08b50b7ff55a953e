"""Shows a description of an answer: in the terminal, in a notebook, as figures and as a page.

Nothing here knows the results. Each of them describes itself in the types of ``description`` and ``charts``.
"""
