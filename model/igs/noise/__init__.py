"""The noise estimate: from samples or a covariance to the Q and N0 that the detectors take.

It takes input that has been checked, and words no warning. `igs.interference` is its public face.
"""
