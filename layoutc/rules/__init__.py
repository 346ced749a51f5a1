"""Rules: small functions from a layout, which carries its target, to findings.

They judge the layout in front of them, also an edited one, and share no logic with the
passes that built it.
"""
