"""Where today's answer is not a release's, and why. docs/upgrading.md tells users of each."""

# Results that a release got wrong, as patterns of "case: variable".
CORRECTED = {}

# Cases that the releases read differently, and the keys that give abce733's answer today.
FIRST_READING = {}
