"""One request and one answer, whichever front end it comes from.

An `Analysis` holds a task and its options. Each option is described once, and the command's flags, the page's form and
the printed Python are all made from that. `run` hands it to its task, one of `tasks/`, and returns an `Answer`.
"""
