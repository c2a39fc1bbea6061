"""The local page: clicks in, results out, no statistics.

`fields` makes the controls from the options' descriptions, and `form` turns what was entered into an `Analysis`.
`reading` shows the file as that analysis reads it, and `answer` runs it. Both run in `workers`, which are child
processes, so that work can be stopped. `server` holds the `routes`, behind `guards`.
"""
