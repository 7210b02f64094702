"""The commands of `coverage-engine`.

A command function's docstring is its help text, which is rendered as Markdown.
"""
