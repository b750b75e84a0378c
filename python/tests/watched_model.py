"""A model that Spark's workers can import, and that tells when it is loaded."""

import os

import semichart


class WatchedGrammar(semichart.Grammar):
    log = ""

    def __getstate__(self):
        return super().__getstate__(), self.log

    def __setstate__(self, state):
        super().__setstate__(state[0])
        with open(state[1], "a") as log:
            print(os.getpid(), file=log)
