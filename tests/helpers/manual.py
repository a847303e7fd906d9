"""The pages of the manual."""

import re

from helpers import ROOT


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def code_blocks(name, heading, language="python"):
    """The code in the section under a heading, such as "## pymt", and in its subsections."""
    after = ("\n" + page(name)).split(f"\n{heading}\n")[1]
    section = re.split(rf"\n#{{1,{heading.count('#')}}} ", after)[0]
    return re.findall(rf"```{language}\n(.*?)```", section, re.DOTALL)
