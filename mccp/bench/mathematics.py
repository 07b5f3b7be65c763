"""The formulas in a config's labels. All other text stays text, whatever signs it holds.

A formula is masked as one private character, so that wrapping and escaping leave it whole.
"""

import base64
import html
import io
import re
from collections.abc import Callable, Iterable
from functools import cache

from matplotlib import rc_context
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser, math_to_image

# As in Pandoc, so that "$5 to $10" is no formula.
_FORMULA = re.compile(r"\$[^\s$](?:[^$]*[^\s$\\])?\$(?!\d)")
# Both Matplotlib and LaTeX without packages know these, and none of them can read a file.
_COMMANDS = """
    alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi
    rho sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi
    Psi Omega ell infty leq geq neq approx sim in cdot times pm to rightarrow leftarrow ast star
    prime circ ldots sum prod min max log exp frac sqrt hat bar tilde overline vec mathrm mathit
    mathbf mathcal mathsf mathtt lceil rceil lfloor rfloor
"""
_COMMAND = rf"\\(?:{'|'.join(_COMMANDS.split())})(?![A-Za-z])"
_KNOWN = re.compile(rf"(?:{_COMMAND}|\\[,;%{{}}]|[A-Za-z0-9 ^_{{}}+\-*/=<>()[\],.:;'|!])+")
_ALIASES = {r"\le": r"\leq", r"\ge": r"\geq", r"\ne": r"\neq"}  # Matplotlib lacks the short ones
_FIRST_MASK = 0xF0000
_POINTS = 11  # of a formula in a page


class Mathematics:
    def __init__(self, labels: Iterable[str] = ()) -> None:
        self.formulas: dict[str, str] = {}  # by their masks
        self._masked = {label: _FORMULA.sub(self._mask, label) for label in labels}
        longest_first = sorted(self._masked, key=len, reverse=True)
        self._label = re.compile("|".join(map(re.escape, longest_first)))

    def _mask(self, found: re.Match[str]) -> str:
        formula = re.sub(r"\\[a-z]+", lambda word: _ALIASES.get(word[0], word[0]), found[0])
        if not _is_valid(formula):
            return found[0]
        self.formulas[mask := chr(_FIRST_MASK + len(self.formulas))] = formula
        return mask

    def masked(self, text: str) -> str:
        if not self.formulas:
            return text
        return self._label.sub(lambda label: self._masked[label[0]], text)

    def restored(self, masked: str, form: Callable[[str], str] = str) -> str:
        """Put each formula back, in the given form."""
        return "".join(
            form(self.formulas[char]) if char in self.formulas else char for char in masked
        )

    def as_html(self, text: str) -> str:
        return self.restored(html.escape(self.masked(text)), _as_picture)


NO_MATHEMATICS = Mathematics()


def _is_valid(formula: str) -> bool:
    # TeX reads ^^ as the code of any character.
    if "^^" in formula or not _KNOWN.fullmatch(formula[1:-1]):
        return False
    try:
        MathTextParser("path").parse(formula)
    except ValueError:
        return False
    return True


@cache
def _as_picture(formula: str) -> str:
    """A report works offline, so it cannot load a typesetter."""
    with rc_context({"savefig.transparent": True}):
        font = FontProperties(size=_POINTS)
        depth = math_to_image(formula, file := io.BytesIO(), font, format="svg")
    return (
        f'<img class="formula" alt="{html.escape(formula)}" style="vertical-align: {-depth:.1f}pt" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}">'
    )
