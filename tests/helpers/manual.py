"""The pages of the manual."""

from helpers import ROOT


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")
